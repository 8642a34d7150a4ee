"""The current results as DuckDB views: NAME, NAME.OUTPUT, and `runs`."""

import contextlib
import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from seisproj.data.sql import create_view, identifier, literal, path_literal
from seisproj.spec.names import output_name
from seisproj.store import history
from seisproj.store.files import digest, replacing
from seisproj.store.records import Manifest, StoredOutput
from seisproj.store.store import Store

if TYPE_CHECKING:
    import duckdb

log = logging.getLogger("seisproj")


@dataclass(frozen=True)
class Part:
    """The rows that one node, or one instance of it, gives to a view."""

    node_id: str
    each: Mapping[str, Any]
    output: StoredOutput


def views(store: Store, manifest: Manifest) -> dict[str, list[Part]]:
    """The parts of every view, by name. An instance also has its own, as NAME@KEY."""
    found: dict[str, list[Part]] = {}
    for id_, entry in manifest.nodes.items():
        result = store.record(entry.key)
        for name, output in result.outputs.items() if result else ():
            for node in dict.fromkeys([entry.name, id_]):
                found.setdefault(output_name(node, name), []).append(Part(id_, entry.each, output))
    return found


def free_name(column: str, taken: Collection[str]) -> str:
    """The name for a result's own column when an `each` key has taken it."""
    return next(name for n in range(1, len(taken) + 2) if (name := f"{column}_{n}") not in taken)


def _select(store: Store, parts: list[Part]) -> str:
    selects = []
    for part in parts:
        own = part.output.columns
        keys = [f"{literal(value)} as {identifier(key)}" for key, value in part.each.items()]
        renames = [
            f"{identifier(k)} as {identifier(free_name(k, own))}" for k in part.each if k in own
        ]
        rest = f"* rename ({', '.join(renames)})" if renames else "*"
        file = path_literal(store.objects / part.output.table)
        source = f"read_parquet({file}, hive_partitioning = false)"
        selects.append(f"select {', '.join([*keys, rest])} from {source}")
    # In pairs, since DuckDB limits how deep a query may nest.
    while len(selects) > 1:
        pairs = (selects[i : i + 2] for i in range(0, len(selects), 2))
        selects = [" union all by name ".join(f"({one})" for one in pair) for pair in pairs]
    return selects[0]


@contextlib.contextmanager
def connect(
    store: Store, wanted: Mapping[str, list[Part]], path: str = ":memory:"
) -> Iterator["duckdb.DuckDBPyConnection"]:
    """A database with these views and `runs`."""
    import duckdb

    config: dict[str, Any] = {"autoinstall_known_extensions": False}
    with duckdb.connect(path, config=config) as connection:
        connection.execute("set python_enable_replacements = false; begin")
        for name, parts in wanted.items():
            create_view(connection, name, _select(store, parts))
        create_view(connection, "runs", history.select(store))
        connection.execute("commit")
        yield connection


def replace_file(store: Store, manifest: Manifest) -> None:
    """Bring `catalog.duckdb` up to date. A client that has it open keeps the one that it has."""
    path = store.folder / "catalog.duckdb"
    wanted = {name: parts for name, parts in views(store, manifest).items() if "@" not in name}
    wanted = {
        n: parts for n, parts in wanted.items() if store.is_whole([p.output.table for p in parts])
    }
    stamp = digest([history.select(store), {n: _select(store, p) for n, p in wanted.items()}])
    with contextlib.suppress(OSError):
        if store.stamp("catalog") == [stamp, store.hashes.of(path)]:
            return
    import duckdb

    try:
        with replacing(path) as draft:
            with connect(store, wanted, str(draft)):
                pass
            path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
    except (PermissionError, duckdb.IOException) as error:
        log.warning("catalog.duckdb was not replaced (%s). Close it and run again.", error)
    else:
        store.set_stamp("catalog", [stamp, store.hashes.of(path)])
