"""The one interpolator of scattered points onto a map."""

from typing import Annotated, Literal

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, GridSpec, Length

Interpolation = Annotated[
    Literal["linear", "spline", "kriging", "nearest"],
    Field(
        description="Linear within triangles; a thin-plate spline, which is smoothest but can "
        "overshoot; kriging with a linear variogram, which hardly does; or the nearest point."
    ),
]
Reach = Annotated[
    Annotated[Length, Field(gt=0)] | None,
    Field(
        description="Nodes farther from every point are NULL. Default: those outside their hull."
    ),
]
_MOST_AT_ONCE, _NEIGHBOURS, _USUAL_NODES = 2500, 48, 200


def map_nodes(spec: GridSpec, x: Array, y: Array, context: Context) -> dict[str, Array]:
    """The nodes that a spec asks for. By default they span the points, or are their lattice."""
    lattice = {"x": np.unique(x), "y": np.unique(y)}
    is_lattice = len(lattice["x"]) * len(lattice["y"]) <= 2 * len(x)
    spacing, size = np.sqrt(np.ptp(x) * np.ptp(y) / len(x)), max(np.ptp(x), np.ptp(y))
    usual = float(f"{max(spacing / 2, size / _USUAL_NODES):.2g}")
    nodes = {}
    for axis, values in lattice.items():
        step = float(np.median(np.diff(values))) if is_lattice and len(values) > 1 else usual or 1.0
        nodes[axis] = spec.nodes(axis, (values[0], values[-1]), step)
        if getattr(spec.step, axis) is None:
            context.used(f"grid.step.{axis}", step)
    return nodes


def interpolate_points(
    x: Array, y: Array, values: Array, east: Array, north: Array, how: str
) -> Array:
    """Values at the nodes `east` by `north`. Linear ones are the nearest outside the points' hull.

    Points at one place are averaged.
    """
    from scipy import interpolate

    points, place = np.unique(np.column_stack([x, y]), axis=0, return_inverse=True)
    values = np.bincount(place.ravel(), values) / np.bincount(place.ravel())
    nodes = np.stack(np.meshgrid(east, north, indexing="ij"), axis=-1).reshape(-1, 2)
    scale = max(np.ptp(points, axis=0).max(), 1e-9)
    points, nodes = (points - points[0]) / scale, (nodes - points[0]) / scale
    if how in ("linear", "spline") and np.linalg.matrix_rank(points, tol=1e-6) < 2:
        raise DataError("the points lie along one straight line, so they do not make a map.")
    if how in ("spline", "kriging"):
        near = None if len(points) <= _MOST_AT_ONCE else _NEIGHBOURS
        kernel = "thin_plate_spline" if how == "spline" else "linear"
        try:
            found = interpolate.RBFInterpolator(points, values, near, kernel=kernel)(nodes)
        except np.linalg.LinAlgError:
            raise DataError(
                'the points are too dense along lines for a spline; use interpolation = "linear".'
            ) from None
    else:
        found = interpolate.NearestNDInterpolator(points, values)(nodes)
        if how == "linear":
            inside = interpolate.LinearNDInterpolator(points, values)(nodes)
            found = np.where(np.isnan(inside), found, inside)
    return found.reshape(len(east), len(north))


def near_points(x: Array, y: Array, east: Array, north: Array, reach: float | None) -> Array:
    """Which nodes lie within `reach` of a point or, without it, within the points' hull."""
    from scipy.spatial import ConvexHull, KDTree, QhullError

    points = np.column_stack([x - x[0], y - y[0]])
    nodes = np.stack(np.meshgrid(east - x[0], north - y[0], indexing="ij"), axis=-1)
    if reach is not None:
        return KDTree(points).query(nodes)[0] <= reach
    try:
        sides = ConvexHull(points).equations
    except QhullError:
        raise DataError(
            "the points lie along one straight line, so they do not make a map."
        ) from None
    is_inside = np.ones(nodes.shape[:2], dtype=bool)
    for side in sides:
        is_inside &= nodes @ side[:2] + side[2] <= 1e-6 * np.ptp(points)
    return is_inside
