"""Writes tables as CSV that a spreadsheet shows and never runs."""

import csv
import re
from typing import Any, TextIO

import numpy as np

from seisproj.data import Table

_ROWS_AT_A_TIME = 20_000
# What a spreadsheet takes for a formula, and what our own reader takes for a comment.
FORMULA = r"'*(?:\s*(?:[-=+@#%＝＋－＠]|//)|[\t\n])"
_ACTIVE = re.compile(FORMULA)
# Where the semicolon or tab separates cells, a formula may also start after one.
INNER_FORMULA = r"""'*(?:[ "]*[=+@]|-[^\d\s])"""
_ACTIVE_WITHIN = re.compile(rf"(?<=[;\t\n])(?={INNER_FORMULA})")


def write_csv(table: Table, stream: TextIO, header: bool = True) -> None:
    """NULL is an empty cell, and floats read back exactly.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    writer = csv.writer(stream, lineterminator="\n")
    if header:
        writer.writerow(map(_inert, table.columns))
    for batch in table.arrow.to_batches(_ROWS_AT_A_TIME):
        writer.writerows(zip(*map(_cells, batch.columns), strict=True))


def _inert(text: str) -> str:
    text = _ACTIVE_WITHIN.sub("'", text.replace("\r\n", "\n").replace("\r", "\n"))
    return f"'{text}" if _ACTIVE.match(text) else text


def _cells(column: Any) -> list[Any]:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return column.cast(pa.string()).to_pylist()
    values = column.to_pylist()
    if pa.types.is_float32(kind):
        return [None if value is None else str(np.float32(value)) for value in values]
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return values
    if pa.types.is_boolean(kind):
        return [None if value is None else str(value).lower() for value in values]
    return [None if value is None else _inert(str(value)) for value in values]
