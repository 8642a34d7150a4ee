"""The names of nodes, and the spelling NAME[@KEY][.OUTPUT]."""

import re
from typing import NamedTuple

from seisproj.methods.base import MAIN

MOST_CHARACTERS = 100
# Fixed here, not asked of DuckDB, so that a valid name stays valid whatever version is installed.
_SQL_WORDS = """
    all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by
    case cast check collate collation column concurrently constraint create cross default
    deferrable desc describe distinct do else end except false fetch for foreign freeze from full
    glob group having ilike in initially inner intersect into is isnull join lambda lateral leading
    left like limit natural not notnull null offset on only or order outer overlaps pivot
    pivot_longer pivot_wider placing positional primary qualify references returning right select
    semi show similar some summarize symmetric table tablesample then to trailing true union unique
    unpack unpivot using variadic verbose when where window with
"""
RESERVED_WORDS = frozenset(_SQL_WORDS.split())
_CATALOGUE = ("main", "temp", "memory", "system", "catalog", "runs")
_SCHEMAS = ("information_schema", "pg_catalog")


def name_problem(name: str, is_node: bool = True) -> str | None:
    """Why this cannot name a node or a column, as the end of a sentence."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        better = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
        better = better if better[:1].isalpha() else f"line_{better}".strip("_")
        return (
            "a name is lower-case letters, digits and underscores, and starts with a letter; "
            f'try "{better}".'
        )
    if len(name) > MOST_CHARACTERS:
        return f"a name has at most {MOST_CHARACTERS} characters."
    if name in RESERVED_WORDS:
        return f'"{name}" is a reserved word of SQL; choose another name, such as "{name}_1".'
    if is_node and name in (*_CATALOGUE, *_SCHEMAS):
        return f'"{name}" is taken by the SQL catalogue; choose another name.'
    return None


class Address(NamedTuple):
    """A node's name, one of its instances or "" for all, and one of its outputs."""

    node: str
    key: str
    output: str

    @classmethod
    def parse(cls, text: str) -> "Address":
        """From NAME, NAME.OUTPUT, NAME@KEY, NAME@KEY.OUTPUT or NAME.OUTPUT@KEY."""
        front, _, key = text.partition("@")
        node, _, output = front.partition(".")
        if not output and (last := re.fullmatch(r"(.+)\.([a-z]\w*)", key)):
            key, output = last.groups()
        return cls(node, key.replace(" ", ""), output or MAIN)


def output_name(node: str, output: str) -> str:
    """NAME or NAME.OUTPUT."""
    return node if output == MAIN else f"{node}.{output}"
