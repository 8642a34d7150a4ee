"""The types of fields that name other nodes and files.

In a spec an input is a name, which becomes a `Reference` and is replaced by the data just before
the method runs. In Python, the data is given directly.
"""

import glob
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeVar

from pydantic import BaseModel, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from seisproj.data import DataError, Table
from seisproj.data.errors import nearest
from seisproj.methods.base import alternatives, is_output_set

Kind = TypeVar("Kind")
# In double quotes, TOML reads the backslash of a Windows path as the start of an escape.
_BACKSLASHES = str.maketrans(
    {"\\": "/", "\t": "/t", "\n": "/n", "\r": "/r", "\b": "/b", "\f": "/f"}
)


@dataclass(frozen=True)
class Reference:
    """An output of a node, as one of `kinds`.

    `instances` are the ones that it reads: several, when the tables of an `each` are read as one.
    With no `kinds`, it is the output as SQL sees it.
    """

    node: str
    output: str
    instances: tuple[str, ...]
    kinds: tuple[type, ...]

    @property
    def reads_rows(self) -> bool:
        """Whether it takes a table, in which the keys of an `each` are columns."""
        return all(issubclass(kind, Table) for kind in self.kinds)


class Resolver(Protocol):
    """The project in which a method is being validated."""

    root: Path

    def reference(self, name: str, kinds: tuple[type, ...]) -> Reference:
        """Find NAME[@KEY][.OUTPUT]. Raises ValueError."""


def kind_name(kind: type) -> str:
    """A kind of data, for messages and the reference."""
    if is_output_set(kind):
        return f"a step that gives {', '.join(kind._fields[1:])}"  # type: ignore[attr-defined]
    name = kind.__name__.lower()
    return name if name.endswith("s") else f"a {name}"


def as_kind(data: Any, kinds: tuple[type, ...]) -> Any:
    """The data as one of the kinds; a plain table serves wherever it has the right columns."""
    if isinstance(data, kinds):
        return data
    for kind in kinds:
        if isinstance(data, Table) and issubclass(kind, Table):
            return kind.from_table(data)
    wanted = " or ".join(map(kind_name, kinds))
    raise DataError(f"expected {wanted}, not {kind_name(type(data))}.")


def described_schema(
    validate: Callable[[Any, Any], Any], label: str, json_schema: dict[str, Any]
) -> CoreSchema:
    """A field that `validate(value, resolver)` checks, and that the reference calls `label`."""
    return core_schema.with_info_plain_validator_function(
        lambda value, info: validate(value, info.context),
        metadata={"pydantic_js_functions": [lambda *_: {**json_schema, "x-kind": label}]},
    )


class _InputField:
    def __get_pydantic_core_schema__(self, source: Any, _: GetCoreSchemaHandler) -> CoreSchema:
        kinds = alternatives(source)
        label = " or ".join(map(kind_name, kinds))

        def validate(value: Any, resolver: Resolver | None) -> Any:
            if resolver is None:
                try:
                    return as_kind(value, kinds)
                except DataError as error:
                    raise ValueError(str(error)) from None
            if not isinstance(value, str):
                raise ValueError(f"expected the name, in quotes, of a node that gives {label}.")
            return resolver.reference(value, kinds)

        return described_schema(validate, f"input: {label}", {"type": "string"})


Input = Annotated[Kind, _InputField()]
"""Another node's output, such as `Input[Traces]`; or all of them, given its NamedTuple."""


def natural_order(path: Path) -> list[tuple[int, str]]:
    """A sort key that puts `3.dat` before `10.dat`."""
    parts = re.split(r"([0-9]+)", path.as_posix())
    key = [(int(part), "") if i % 2 else (0, part.lower()) for i, part in enumerate(parts)]
    return [*key, (0, path.as_posix())]


def find_files(pattern: Any, root: Path, wildcards: bool = True) -> list[Path]:
    """The files that a name or a wildcard pattern stands for, in natural order."""
    if not isinstance(pattern, str | Path) or not str(pattern).strip() or "\0" in str(pattern):
        raise ValueError('expected a file name in quotes, such as "field/line1.sgy".')
    text = str(pattern).translate(_BACKSLASHES)
    path = root / text
    if path.is_file():
        return [path]
    if wildcards and glob.has_magic(text):
        matches = glob.glob(text, root_dir=root, recursive=True)  # noqa: PTH207
        if found := [root / match for match in matches if (root / match).is_file()]:
            return sorted(found, key=natural_order)
    if path.is_dir():
        remedy = f'Name the files in it, as in "{text.rstrip("/")}/*".' if wildcards else ""
        raise ValueError(f'"{text}" is a folder, not a file. {remedy}'.strip())
    neighbours = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    if wildcards and glob.has_magic(text):
        neighbours = [f"*{Path(name).suffix}" for name in neighbours if Path(name).suffix]
    close = nearest(path.name, neighbours)
    hint = f'; did you mean "{text.removesuffix(path.name)}{close}"?' if close else ""
    raise ValueError(f'no file matches "{text}"{hint or "; paths start at the project folder."}')


class _FileField:
    def __init__(self, many: bool) -> None:
        self.many = many

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        one = {"type": "string"}
        if self.many:
            several = {"anyOf": [one, {"type": "array", "items": one}]}
            return described_schema(self._validate, "files", several)
        return described_schema(self._validate, "file", one)

    def _validate(self, value: Any, resolver: Resolver | None) -> Path | tuple[Path, ...]:
        root = resolver.root if resolver else Path()
        if not self.many:
            return find_files(value, root, wildcards=False)[0]
        patterns = value if isinstance(value, list | tuple) and value else [value]
        return tuple(dict.fromkeys(p for pattern in patterns for p in find_files(pattern, root)))


File = Annotated[Path, _FileField(many=False)]
"""A file that the method reads. Its content is part of the node's key."""

Files = Annotated[tuple[Path, ...], _FileField(many=True)]
"""A file, a wildcard pattern or a list of them."""


def bind(value: Any, load: Callable[[Reference], Any]) -> Any:
    """A method, or any part of one, with every reference replaced by what `load` gives for it."""
    if isinstance(value, Reference):
        return load(value)
    if isinstance(value, BaseModel):
        bound = value.model_copy(update={name: bind(item, load) for name, item in value})
        # The copy takes every field for one that the user set.
        bound.model_fields_set.intersection_update(value.model_fields_set)
        return bound
    if type(value) in (list, tuple):
        return type(value)(bind(item, load) for item in value)
    if isinstance(value, dict):
        # Sorted, because the order of keys in the spec is not part of a node's key.
        return {name: bind(value[name], load) for name in sorted(value)}
    if isinstance(value, ReadsTables):
        return replace(value, tables=bind(value.tables, load))
    return value


@dataclass(frozen=True)
class ReadsTables:
    """SQL, as it was written and in canonical form, with the tables that it names."""

    text: str
    canonical: str
    tables: dict[str, Any]
