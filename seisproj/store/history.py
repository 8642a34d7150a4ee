"""The `runs` table: a line of JSON for every step that was computed or that failed."""

import json
from collections.abc import Mapping
from typing import Any

from seisproj.data.sql import identifier, literal, path_literal
from seisproj.store.store import Store

COLUMNS = {
    "run": "integer",
    "started": "timestamp",
    "node": "varchar",
    "method": "varchar",
    "revision": "varchar",
    "status": "varchar",
    "key": "varchar",
    "parameters": "json",
    "derived": "json",
    "inputs": "json",
    "overrides": "json",
    "version": "varchar",
    "seconds": "double",
    "memory": "bigint",
    "message": "varchar",
}


def append(store: Store, row: Mapping[str, Any]) -> None:
    # The line break comes first, so that a line cut short by a kill cannot spoil the next.
    with (store.folder / "runs.jsonl").open("a", encoding="utf-8") as file:
        file.write("\n" + json.dumps(row, default=str))


def select(store: Store) -> str:
    """The query that gives the table."""
    path = store.folder / "runs.jsonl"
    if not path.is_file():
        nulls = ", ".join(f"null::{kind} as {identifier(name)}" for name, kind in COLUMNS.items())
        return f"select {nulls} where false"
    columns = ", ".join(f"{literal(name)}: {literal(kind)}" for name, kind in COLUMNS.items())
    return (
        f"select * from read_ndjson({path_literal(path)}, columns = {{{columns}}}, "
        "ignore_errors = true, hive_partitioning = false) where run is not null"
    )
