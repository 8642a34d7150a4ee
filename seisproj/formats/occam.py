"""Resistivity models from Occam2D (deGroot-Hedlin and Constable, 1990)."""

import re
from pathlib import Path

import numpy as np

from seisproj.data import Array, DataError, Grid
from seisproj.formats.text import read_text

_MOST_CELLS = 10_000_000


def is_occam(text: str) -> bool:
    return bool(re.match(r"(?i)\s*(format:\s*occam|mesh file\b)", text[:200]))


def read_occam(iteration: Path, model: Path, mesh: Path) -> Grid:
    """`resistivity` at the centres of the mesh's cells. x is the offset that its data file uses."""
    values = _numbers(iteration, _after(iteration, "param count"))
    count, values = int(values[0]), values[1:]
    if len(values) != count:
        raise DataError(f"{iteration}: it has {len(values)} of its {count} parameters.")
    # The title is followed by six counts, of which the second and third are those of the nodes.
    sizes = _numbers(mesh, read_text(mesh).partition("\n")[2], until_text=True)
    across, down = (int(n) - 1 for n in sizes[1:3]) if len(sizes) > 6 else (0, 0)
    if (
        min(across, down) < 1
        or len(sizes) < 6 + across + down
        or sizes[3]
        or not (sizes[6 : 6 + across + down] > 0).all()
    ):
        raise DataError(f"{mesh}: this is not an Occam2D mesh without fixed resistivities.")
    if across * down > _MOST_CELLS:
        raise DataError(f"{mesh}: it has {across * down:,} cells; the limit is {_MOST_CELLS:,}.")
    widths, heights = sizes[6 : 6 + across], sizes[6 + across : 6 + across + down]

    layout = _numbers(model, _after(model, "num layers"), until_text=True).astype(int).tolist()
    rows: list[Array] = []
    used, at, first_block = 0, 1, 0
    for _ in range(min(layout[0], down)):
        thickness, blocks = [*layout[at : at + 2], 0, 0][:2]
        spans = layout[at + 2 : at + 2 + blocks]
        if (
            sum(spans) != across
            or min(spans) < 1
            or not 0 < thickness <= down
            or used + blocks > count
        ):
            raise DataError(f"{model}: its blocks do not fit the mesh and the parameters given.")
        rows += [np.repeat(values[used : used + blocks], spans)] * thickness
        used, at, first_block = used + blocks, at + 2 + blocks, first_block or spans[0]
    if used != count or not 0 < len(rows) <= down or np.abs(values).max() > 30:
        raise DataError(f"{model}: it has {used} blocks, but {iteration.name} has {count} values.")
    # The binding offset is that of the right side of the first block.
    binding = _numbers(model, _after(model, "binding offset"), until_text=True)[0]
    x = np.cumsum(widths) - widths / 2 - widths[:first_block].sum() + binding
    depth = (np.cumsum(heights) - heights / 2)[: len(rows)]
    return Grid({"x": x, "depth": depth}, {"resistivity": 10 ** np.array(rows).T})


def _after(path: Path, key: str) -> str:
    parts = re.split(rf"(?im)^\s*{key}\s*:", read_text(path), maxsplit=1)
    if len(parts) < 2:
        raise DataError(f'{path}: it has no line "{key.title()}:". Is it the right file?')
    return parts[1]


def _numbers(path: Path, text: str, until_text: bool = False) -> Array:
    numbers = []
    for word in text.split():
        if re.fullmatch(r"[-+]?(\d{1,15}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", word):
            numbers.append(float(word))
        elif until_text and numbers:
            break
        else:
            raise DataError(f'{path}: "{word[:20]}" stands where a number should.')
    if not numbers:
        raise DataError(f"{path}: it ends too soon.")
    return np.array(numbers)
