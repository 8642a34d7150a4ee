"""Grids as legacy VTK files, for ParaView and the like."""

from typing import BinaryIO

import numpy as np

from seisproj.data import DataError, Grid


def write_vtk(grid: Grid, stream: BinaryIO) -> None:
    """A structured grid at its true place, with the third coordinate up. NULL is NaN."""
    down = [name for name in grid.axes if name in ("z", "depth", "time")]
    if len(down) > 1 or set(grid.axes) - {"x", "y", *down}:
        raise DataError("VTK needs a grid on x, y, and z or time. Use .nc for other axes.")
    mesh = dict(zip(grid.axes, np.meshgrid(*grid.axes.values(), indexing="ij"), strict=True))
    x, y = (mesh.get(axis, np.zeros(grid.shape)) for axis in "xy")
    if grid.line and "y" not in mesh:
        x, y = grid.line.position(x)
    points = np.stack([one.T for one in (x, y, 0.0 - mesh[down[0]] if down else 0 * x)], axis=-1)
    counts = " ".join(map(str, [*grid.shape, 1, 1][:3]))
    head = "# vtk DataFile Version 3.0\nseisproj\nBINARY\nDATASET STRUCTURED_GRID\n"
    head += f"DIMENSIONS {counts}\n"
    stream.write(f"{head}POINTS {x.size} double\n".encode() + points.astype(">f8").tobytes())
    stream.write(f"\nPOINT_DATA {x.size}\n".encode())
    for name, values in grid.fields.items():
        if values.dtype.kind in "fiub":
            stream.write(
                f"SCALARS {'_'.join(name.split())} double 1\nLOOKUP_TABLE default\n".encode()
            )
            stream.write(values.T.astype(">f8").tobytes() + b"\n")
