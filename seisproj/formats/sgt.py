"""Reads and writes `.sgt`, pyGIMLi's picks: a block of points, and a block of times."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa

from seisproj.data import Array, DataError, Picks
from seisproj.data.geometry import positions
from seisproj.formats.cells import Cells, Row, is_numeric
from seisproj.formats.columns import Columns, from_cells, split_title
from seisproj.formats.text import read_text

_MAP_NOTE = "z is elevation"
_HIGHEST_GROUND = 9000.0
_TITLES = re.compile(r"[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?")


@dataclass
class _Block:
    line: int
    count: int
    comments: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def _split(line: str) -> tuple[list[str], str]:
    data, _, comment = line.partition("#")
    words = data.replace(";", " ").replace('"', " ").split()
    if len(words) == 1 or any(word.endswith(",") for word in words):
        words = data.replace(",", " ").replace(";", " ").split()
    return words, comment


def _is_count(words: list[str]) -> bool:
    return len(words) == 1 and re.fullmatch(r"[0-9]{1,12}", words[0]) is not None


def is_sgt(text: str) -> bool:
    """It opens with a count alone on its line, and a row of two or more values follows."""
    rows = [words for line in text[:20000].split("\n") if (words := _split(line)[0])]
    rows = [words for words in rows if is_numeric(words[0])]
    if len(rows) < 2 or not _is_count(rows[0]):
        return False
    return len(rows[1]) > 1 or re.search(r"#\s*s\s+g\s", text, re.IGNORECASE) is not None


def read_sgt(
    path: Path, vertical: str | None = None, decimal: str | None = None
) -> tuple[Columns, list[str]]:
    """A row per pick with its coordinates, and warnings. Shot and channel are point numbers."""
    text = read_text(path)
    blocks = _blocks(text)
    if len(blocks) < 2:
        raise DataError(
            f"{path}:{blocks[0].line}: the points are not followed by a line with the number of "
            "picks. Add it, or copy the file again if it is cut short."
        )
    warnings = []
    if len(blocks[0].rows) != blocks[0].count:
        raise DataError(
            f"{path}:{blocks[0].line}: it announces {blocks[0].count} points, but "
            f"{len(blocks[0].rows)} follow. Picks refer to points by position, so restore the "
            "missing ones or correct the count."
        )
    if len(blocks[1].rows) != blocks[1].count:
        warnings.append(
            f"{path}:{blocks[1].line}: it announces {blocks[1].count} picks, but "
            f"{len(blocks[1].rows)} follow, which are all read. Check that the file is whole."
        )
    if len(blocks) > 2 and len(blocks[2].rows) != blocks[2].count:
        raise DataError(f"{path}:{blocks[2].line}: this pick has only one value. Complete it.")
    points = _columns(path, blocks[0], {"x"}, ["x", "y", "z"], decimal)
    picks = _columns(path, blocks[1], {"s", "g"}, ["s", "g", "t", "err"], decimal)
    picks = picks.renamed({"shot": "s", "channel": "g", "time": "t", "error": "err"})
    axes = _axes(points, vertical or ("z" if _MAP_NOTE in text else None), warnings)
    arrow, units = picks.arrow, dict(picks.units)
    for end, key in (("source", "shot"), ("receiver", "channel")):
        index = picks.integers(key)
        if (outside := (index < 1) | (index > len(points))).any():
            row = int(np.argmax(outside))
            raise DataError(
                f"{picks.place(row)}: the {end} is point {index[row]}, but the points are "
                f"numbered from 1 to {len(points)}. Correct it."
            )
        for name, column in axes.items():
            values = pa.array(points.numbers(column)[index - 1])
            if f"{end}_{name}" not in picks:
                arrow = arrow.append_column(f"{end}_{name}", values)
                units[f"{end}_{name}"] = points.units.get(column, "")
    return Columns(path, arrow, picks.lines, units), warnings


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    for number, line in enumerate(text.split("\n"), 1):
        words, comment = _split(line)
        # Points with x alone look like counts, so their header tells them apart.
        x_alone = len(blocks) == 1 and len(blocks[0].rows) < blocks[0].count
        x_alone = x_alone and any(row.cells == ["x"] for row in blocks[0].comments)
        if _is_count(words) and not x_alone:
            blocks.append(_Block(number, int(words[0])))
        elif blocks and words and (blocks[-1].rows or any(map(is_numeric, words))):
            blocks[-1].rows.append(Row(number, words))
        elif blocks and not blocks[-1].rows:
            titles = (line if words else comment.lstrip("#")).partition("#")[0]
            blocks[-1].comments.append(Row(number, _TITLES.findall(titles.lower())))
    return blocks


def _columns(
    path: Path, block: _Block, needed: set[str], default: list[str], decimal: str | None
) -> Columns:
    if not block.rows:
        raise DataError(f"{path}:{block.line}: no rows follow this count. Copy the file again.")
    named = [
        row.cells for row in block.comments if needed <= {split_title(c)[0] for c in row.cells}
    ]
    width = len(block.rows[0].cells)
    titles = named[-1] if named else default[:width]
    # Values beyond the named ones are labels, provided that every row has them.
    titles = [*titles, *["_"] * (width - len(titles))]
    return from_cells(path, Cells(None, block.rows, ";"), titles, decimal)


def _axes(points: Columns, vertical: str | None, warnings: list[str]) -> dict[str, str]:
    """Which column of the points is x, y and elevation."""
    points.require("x")
    others = [name for name in "yz" if name in points]
    if len(others) < 2:
        if vertical == "z" and others == ["y"]:
            return {"x": "x", "y": "y"}
        return {"x": "x", "elevation": others[0]} if others else {"x": "x"}
    x, y, z = (points.numbers(name) for name in "xyz")
    if vertical is None and not z.any() and np.ptp(y) > 0 and _is_profile(x, y):
        vertical = "y"
        warnings.append(
            f"{points.path}: z is 0 throughout and y varies like ground along x, so y is read as "
            'elevation. If the points are on a flat map, set vertical = "z".'
        )
    return {"x": "x", "y": "z" if vertical == "y" else "y", "elevation": vertical or "z"}


def _is_profile(x: Array, y: Array) -> bool:
    dx, dy = np.abs(np.diff(np.unique(np.column_stack([x, y]), axis=0), axis=0)).T
    return bool(np.abs(y).max() < _HIGHEST_GROUND and np.mean(dy > 2 * dx) < 0.25)


def write_sgt(picks: Picks, stream: TextIO) -> None:
    """A line along x has two columns, x and elevation; any other layout has three."""
    picks = picks.take(~np.isnan(picks["time"].astype(float)))
    if not len(picks):
        raise DataError("there are no picks to write.")
    if "phase" in picks and len(picks.arrow["phase"].unique()) > 1:
        raise DataError(
            "an .sgt file cannot tell phases apart. Select one phase with an sql step, or export "
            "to CSV."
        )
    ends = np.vstack([positions(picks, "source"), positions(picks, "receiver")]) * [1, 1, -1] + 0.0
    if not np.isfinite(ends).all():
        raise DataError("some picks have no coordinates, which .sgt needs. Export to CSV instead.")
    points, index = np.unique(ends, axis=0, return_inverse=True)
    if points[:, 1].any():
        stream.write(f"{len(points)} # points; {_MAP_NOTE}\n#x\ty\tz\n")
    else:
        points = points[:, [0, 2]]
        stream.write(f"{len(points)} # points\n#x\ty\n")
    stream.writelines("\t".join(map(repr, point)) + "\n" for point in points.tolist())
    source, receiver = index.reshape(2, -1) + 1
    columns = {"s": source, "g": receiver, "t": picks["time"].astype(float)}
    if (error := picks.get("error", 0.0).astype(float)).any():
        columns["err"] = error
    stream.write(f"{len(picks)} # picks\n#" + "\t".join(columns) + "\n")
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    stream.writelines("\t".join(map(repr, row)) + "\n" for row in rows)
