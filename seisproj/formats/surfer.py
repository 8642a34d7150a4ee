"""Surfer grids: text (DSAA), and binary of versions 6 (DSBB) and 7 (DSRB)."""

import struct
from pathlib import Path
from typing import TextIO

import numpy as np

from seisproj.data import Array, DataError, Grid
from seisproj.formats.text import read_text

_BLANK = 1.70141e38


def is_surfer(head: bytes) -> bool:
    text = head[:16].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return head.startswith((b"DSBB", b"DSRB")) or text.startswith(b"DSAA")


def read_surfer(path: Path) -> tuple[Array, Array, Array]:
    """The nodes across and up, and the values on them, with NaN for blanks."""
    content, blank = path.read_bytes(), _BLANK
    try:
        if content.startswith(b"DSBB"):
            columns, rows, *limits = struct.unpack_from("<2h4d", content, 4)
            values = np.frombuffer(content, "<f4", offset=56)
        elif content.startswith(b"DSRB"):
            rows, columns, left, bottom, dx, dy, blank = struct.unpack_from(
                "<2i4d24xd", content, 20
            )
            limits = [left, left + dx * (columns - 1), bottom, bottom + dy * (rows - 1)]
            values = np.frombuffer(content, "<f8", rows * columns, offset=100)
        else:
            numbers = np.array(read_text(path).split()[1:], dtype=float)
            columns, rows, values = int(numbers[0]), int(numbers[1]), numbers[8:]
            limits = numbers[[2, 3, 4, 5]].tolist()
    except (ValueError, IndexError, OverflowError, struct.error):
        raise DataError(f"{path}: this Surfer grid is damaged or cut short.") from None
    if len(values) != columns * rows or min(columns, rows) < 2:
        raise DataError(
            f"{path}: it has {len(values):,} values for a grid of {columns} × {rows}, so it is "
            "damaged or cut short. Export it again."
        )
    if not (-1e15 < limits[0] < limits[1] < 1e15 and -1e15 < limits[2] < limits[3] < 1e15):
        raise DataError(f"{path}: the limits of its axes do not increase. Export it again.")
    is_known = (np.abs(values) < 0.999 * _BLANK) & (values != blank)
    values = np.where(is_known, values, np.nan).reshape(rows, columns).T
    return (
        np.linspace(limits[0], limits[1], columns),
        np.linspace(limits[2], limits[3], rows),
        values.astype(float),
    )


def write_surfer(grid: Grid, stream: TextIO) -> None:
    """The first field, as text. A section's vertical axis becomes elevation, since y points up."""
    if len(grid.axes) != 2 or min(grid.shape) < 2:
        raise DataError("a Surfer grid has two axes. Cut a section or a slice with slice_grid.")
    (across, up), values = grid.axes.values(), next(iter(grid.fields.values())).astype(float)
    if any(np.ptp(np.diff(nodes)) > 1e-6 * np.ptp(nodes) for nodes in (across, up)):
        raise DataError(
            "a Surfer grid has even nodes, and this one has not. Use .nc, .vtk or .xyz."
        )
    if list(grid.axes)[1] in ("z", "depth", "time"):
        up, values = 0.0 - up[::-1], values[:, ::-1]
    known = values[np.isfinite(values)]
    limits = [across[[0, -1]], up[[0, -1]], np.percentile(known if known.size else 0, [0, 100])]
    stream.write(f"DSAA\n{len(across)} {len(up)}\n")
    for row in [*limits, *np.nan_to_num(values, nan=_BLANK).T]:
        stream.write(" ".join(f"{value:.12g}" for value in row) + "\n")
