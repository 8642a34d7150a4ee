"""Reads the `tx.in` pick files of RAYINVR (Zelt and Smith, 1992)."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from seisproj.data import DataError
from seisproj.formats.cells import Cells, Row
from seisproj.formats.columns import Columns, from_cells
from seisproj.formats.text import read_text


def is_tx(text: str) -> bool:
    """It opens with a shot line, whose time is a direction of ±1 and whose phase is 0."""
    opens = re.match(r"\s*-?\d+\.\d+ +-?1\.0+ +0\.0+ +0 *\n", text[:200])
    return bool(opens and re.search(r" -1\s*$", text[-200:]))


def read_tx(path: Path) -> Columns:
    """The picks, on a flat line. Shots and channels are numbered by ascending position."""
    lines = enumerate(read_text(path).split("\n"), 1)
    rows = [Row(number, line.split()) for number, line in lines if line.strip()]
    table = from_cells(path, Cells(None, rows, " "), ["x", "time", "error", "phase"])
    x, phase = table.numbers("x"), table.integers("phase")
    if (ends := np.flatnonzero(phase < 0))[0] != len(table) - 1:
        raise DataError(f"{table.place(ends[0])}: phase -1 ends the file, but more lines follow.")
    picked = phase > 0
    source = x[phase == 0][np.cumsum(phase == 0) - 1][picked]
    columns = {
        "shot": np.unique(source, return_inverse=True)[1] + 1,
        "channel": np.unique(x[picked], return_inverse=True)[1] + 1,
        "source_x": source,
        "receiver_x": x[picked],
        "time": table.numbers("time")[picked],
        "error": table.numbers("error")[picked],
        "phase": phase[picked].astype(str),
    }
    units = {"source_x": "km", "receiver_x": "km"}
    return Columns(path, pa.table(columns), table.lines[picked], units)
