"""The JSON records of the store: a result for each key, and the manifest of current results."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypeVar

from seisproj.data import SeisprojError

FORMAT = 1
Record = TypeVar("Record", "Result", "StoredOutput", "ManifestEntry")
_OBJECT = re.compile(r"[0-9a-f]{32}\.(parquet|npy)")
_KEY = re.compile(r"[0-9a-f]{32}")


@dataclass(frozen=True)
class StoredOutput:
    """One output, as the names of the objects that hold it.

    `table` is the Parquet file that SQL sees. Traces also have `samples`, unless they are not
    kept, and `rows` if they are a selection of them. `content` is the hash that the keys of later
    steps cover.
    """

    kind: str
    content: str
    table: str
    length: int
    columns: list[str]
    summary: str
    samples: str | None = None
    rows: str | None = None
    sample_bytes: int = 0

    def __post_init__(self) -> None:
        if not all(_OBJECT.fullmatch(name) for name in self.objects):
            raise ValueError("not the name of an object")

    @property
    def objects(self) -> list[str]:
        return [name for name in (self.table, self.samples, self.rows) if name is not None]

    @property
    def is_kept(self) -> bool:
        return self.kind != "traces" or self.samples is not None


@dataclass(frozen=True)
class Result:
    """What a method made from the `recipe` that its key is the hash of, and how that went."""

    key: str
    recipe: dict[str, Any]
    outputs: dict[str, StoredOutput]
    derived: dict[str, Any]
    measures: dict[str, Any]
    warnings: list[str]
    created: str
    version: str
    seconds: float
    memory: int

    @property
    def objects(self) -> Iterator[str]:
        return (name for output in self.outputs.values() for name in output.objects)

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Result | None":
        """None if the record is damaged."""
        try:
            outputs = {n: _build(StoredOutput, one) for n, one in content["outputs"].items()}
            return _build(cls, {**content, "outputs": outputs})
        except (KeyError, TypeError, ValueError, AttributeError):
            return None


@dataclass(frozen=True)
class ManifestEntry:
    """A node's current result, which stays if a later attempt fails with `error`.

    `failed_key` is the key of that attempt. `borrows` names, for each output that is made of
    another node's samples, that node.
    """

    name: str
    each: dict[str, Any]
    key: str | None = None
    error: str | None = None
    failed_key: str | None = None
    borrows: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.key is not None and not _KEY.fullmatch(self.key):
            raise ValueError("not a key")


@dataclass
class Manifest:
    """What readers are served: an entry for each node id, and the `--set` values behind them."""

    nodes: dict[str, ManifestEntry] = field(default_factory=dict)
    overrides: dict[str, Any] = field(default_factory=dict)
    run: int = 0

    def to_json(self) -> dict[str, Any]:
        nodes = {id_: vars(entry) for id_, entry in self.nodes.items()}
        return {"format": FORMAT, "run": self.run, "overrides": self.overrides, "nodes": nodes}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Manifest":
        """Empty if the record is damaged: the next run finds the results again by their keys."""
        if isinstance(content.get("format"), int) and content["format"] > FORMAT:
            raise SeisprojError(
                f".seisproj was written in format {content['format']} by a newer seisproj, and "
                f"this one reads format {FORMAT}. Upgrade, or delete .seisproj to recompute."
            )
        try:
            nodes = {id_: _build(ManifestEntry, one) for id_, one in content["nodes"].items()}
            return cls(nodes, dict(content["overrides"]), int(content["run"]))
        except (KeyError, TypeError, ValueError, AttributeError):
            return cls()


def _build(record: type[Record], content: Mapping[str, Any]) -> Record:
    return record(**{f.name: content[f.name] for f in fields(record) if f.name in content})
