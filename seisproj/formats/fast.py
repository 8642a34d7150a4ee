"""Reads the pick files of FAST (Zelt and Barton, 1998), as text or as Fortran records.

A row is x, y and z (down) in km, the time and its error in s, and a flag. The flag is -1 for a
source, whose receivers follow. Text has the format 5f10.3,i3, in which numbers may touch.
"""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from seisproj.data import Array, DataError
from seisproj.formats.cells import Cells, Row
from seisproj.formats.columns import Columns, from_cells
from seisproj.formats.mapping import first_bytes
from seisproj.formats.text import read_text

_NAMES = ["x", "y", "z", "time", "error", "flag"]
_DECIMAL = re.compile(r"[-+]?\d*\.\d*([eE][-+]?\d+)?")
_RECORD_BYTES = 24


def _cells(line: str) -> list[str]:
    cells = line.split()
    if len(cells) < len(_NAMES) and len(line.rstrip()) == 53:
        return [line[at : at + 10].strip() for at in range(0, 53, 10)]
    return cells


def is_fast(text: str) -> bool:
    """It opens with a source: five decimal numbers, and -1."""
    first = _cells(next((line for line in text[:2000].split("\n") if line.strip()), ""))
    return len(first) == 6 and first[5] == "-1" and all(map(_DECIMAL.fullmatch, first[:5]))


def _record_type(head: bytes) -> np.dtype | None:
    """The layout, if the first record is a source between two markers of its length."""
    for order, size in ("<4", ">4", "<8", ">8"):
        marker = f"{order}i{size}"
        fields = [("open", marker), ("values", f"{order}f4", 5), ("flag", f"{order}i4")]
        kind = np.dtype([*fields, ("close", marker)])
        if len(head) >= kind.itemsize:
            (first,) = np.frombuffer(head, kind, 1)
            if first["open"] == first["close"] == _RECORD_BYTES and first["flag"] == -1:
                return kind
    return None


def is_fast_binary(head: bytes) -> bool:
    return _record_type(head) is not None


def read_fast(path: Path, length_unit: str) -> Columns:
    """The picks. Shots are numbered in the file's order, and channels by ascending position."""
    kind = _record_type(first_bytes(path, 64))
    values, flag, lines = _from_text(path) if kind is None else _from_records(path, kind)
    is_source = flag == -1
    shot = np.cumsum(is_source)[~is_source]
    source, picks = values[is_source][shot - 1], values[~is_source]
    places = {f"source_{axis}": source[:, i] for i, axis in enumerate("xyz")}
    places |= {f"receiver_{axis}": picks[:, i] for i, axis in enumerate("xyz")}
    channel = np.unique(picks[:, :3], axis=0, return_inverse=True)[1].ravel() + 1
    columns = {"shot": shot, "channel": channel, **places, "time": picks[:, 3]}
    columns |= {"error": picks[:, 4], "flag": flag[~is_source]}
    return Columns(path, pa.table(columns), lines[~is_source], dict.fromkeys(places, length_unit))


def _from_text(path: Path) -> tuple[Array, Array, Array]:
    lines = enumerate(read_text(path).split("\n"), 1)
    rows = [Row(number, _cells(line)) for number, line in lines if line.strip()]
    table = from_cells(path, Cells(None, rows, " "), _NAMES)
    values = np.column_stack([table.numbers(name) for name in _NAMES[:5]])
    return values, table.integers("flag"), table.lines


def _from_records(path: Path, kind: np.dtype) -> tuple[Array, Array, Array]:
    records = np.fromfile(path, kind)
    is_whole = (records["open"] == _RECORD_BYTES) & (records["close"] == _RECORD_BYTES)
    is_whole &= np.isfinite(records["values"]).all(axis=1)
    if not is_whole.all() or records.nbytes != path.stat().st_size:
        raise DataError(
            f"{path}: record {np.argmin(np.r_[is_whole, False]) + 1} is damaged or cut short. "
            "Copy the file again, or convert it to text with FAST's rec_ascii."
        )
    # The shortest decimals of single precision are the numbers that were typed.
    values = records["values"].astype(np.float32).astype(str).astype(float)
    return values, records["flag"].astype(np.int64), np.arange(1, len(records) + 1)
