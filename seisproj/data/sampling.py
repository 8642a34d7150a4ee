"""The one sampler: the value of any grid at any points."""

import itertools

import numpy as np

from seisproj.data.arrays import Array
from seisproj.data.errors import DataError, listing
from seisproj.data.grid import Grid
from seisproj.data.line import Line

Coordinate = Array | float


def sample(
    grid: Grid,
    field: str = "velocity",
    *,
    line: Line | None = None,
    ground: Coordinate | None = None,
    fill: bool = True,
    **points: Coordinate,
) -> Array:
    """A field, interpolated linearly at points such as `x=..., z=...`, which broadcast together.

    With `line`, `x` is distance along that line. Without it, `x` and `y` are map coordinates, and
    `x` alone is the grid's own. `ground` is z of the surface above each point, from which a model
    with a `depth` axis hangs; it defaults to the datum.

    With `fill`, the model continues beyond its edges and into its NULLs (the air) with the nearest
    values. Without, those points are NaN.
    """
    values = grid[field]
    coordinates = _own_coordinates(grid, points, line, ground)
    if fill and field in grid.nullable:
        values = _fill_gaps(values, field)
    result = _interpolate(list(grid.axes.values()), values, coordinates)
    if not fill:
        result = np.where(outside(grid, line=line, ground=ground, **points), np.nan, result)
    shape = np.broadcast_shapes(*(np.shape(point) for point in points.values()), result.shape)
    return result if result.shape == shape else np.broadcast_to(result, shape).copy()


def outside(
    grid: Grid, *, line: Line | None = None, ground: Coordinate | None = None, **points: Coordinate
) -> Array:
    """Which of the points, given as for `sample`, lie beyond the grid's first or last nodes."""
    beyond = np.zeros(np.broadcast_shapes(*(np.shape(p) for p in points.values())), dtype=bool)
    coordinates = _own_coordinates(grid, points, line, ground)
    for nodes, at in zip(grid.axes.values(), coordinates, strict=True):
        if len(nodes) > 1:
            slack = 1e-6 * np.diff(nodes).min()
            beyond = beyond | (at < nodes[0] - slack) | (at > nodes[-1] + slack)
    return beyond


def sample_surface(grid: Grid, *, line: Line | None = None, **points: Coordinate) -> Array:
    """z of the grid's ground at `x` (and `y`); the datum if it has none."""
    if grid.surface is None:
        return np.zeros(np.broadcast_shapes(*(np.shape(p) for p in points.values())))
    axes = {name: nodes for name, nodes in grid.axes.items() if name in ("x", "y")}
    plan = Grid(axes, {"surface": grid.surface}, line=grid.line)
    return sample(plan, "surface", line=line, ground=None, fill=True, **points)


def _own_coordinates(
    grid: Grid, points: dict[str, Coordinate], line: Line | None, ground: Coordinate | None
) -> list[Array]:
    at = {name: np.asarray(values, dtype=np.float64) for name, values in points.items()}
    on_another_line = grid.line is not None and grid.line != line
    if line is not None and "x" in at and ("y" in grid.axes or on_another_line):
        at["x"], at["y"] = line.position(at["x"])
    if grid.line is not None and "x" in at and "y" in at and "y" not in grid.axes:
        at["x"] = grid.line.project(at["x"], at["y"])[0]
    if "depth" in grid.axes and "depth" not in at and "z" in at:
        at["depth"] = at["z"] - (0.0 if ground is None else ground)
    if missing := [n for n, nodes in grid.axes.items() if n not in at and len(nodes) > 1]:
        raise DataError(
            f"the model varies with {listing(missing)}, but this step needs one that varies with "
            f"{listing(points)} only. Convert it first, or name another model."
        )
    return [at.get(name, nodes[0]) for name, nodes in grid.axes.items()]


def _interpolate(axes: list[Array], values: Array, coordinates: list[Array]) -> Array:
    corners = []
    for nodes, at in zip(axes, coordinates, strict=True):
        if len(nodes) == 1:
            corners.append([(np.array(0), np.array(1.0))])
            continue
        low = np.clip(np.searchsorted(nodes, at, side="right") - 1, 0, len(nodes) - 2)
        weight = np.clip((at - nodes[low]) / (nodes[low + 1] - nodes[low]), 0, 1)
        corners.append([(low, 1 - weight), (low + 1, weight)])
    result = np.array(0.0)
    for corner in itertools.product(*corners):
        weight = np.array(1.0)
        for _, share in corner:
            weight = weight * share
        # A NULL neighbour that has no weight must not spoil a point on a node.
        result = result + np.where(weight == 0, 0, weight * values[tuple(i for i, _ in corner)])
    return np.asarray(result)


def _fill_gaps(values: Array, field: str) -> Array:
    """NaN replaced by the nearest value: along the last axis (the vertical) where there is one."""
    for axis in reversed(range(values.ndim)):
        known = ~np.isnan(values)
        if known.all():
            break
        count = values.shape[axis]
        index = np.arange(count).reshape([-1 if a == axis else 1 for a in range(values.ndim)])
        before = np.maximum.accumulate(np.where(known, index, -2 * count), axis=axis)
        flipped = np.flip(np.where(known, index, 3 * count), axis)
        after = np.flip(np.minimum.accumulate(flipped, axis=axis), axis)
        nearest = np.where(index - before <= after - index, before, after)
        values = np.take_along_axis(values, np.clip(nearest, 0, count - 1), axis)
    if np.isnan(values).any():
        raise DataError(f'"{field}" is NULL at every node of the model.')
    return values
