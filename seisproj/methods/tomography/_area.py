"""The frame and the ground of a survey that covers an area."""

import math

import numpy as np

from seisproj.data import Array
from seisproj.data.arrays import group_rows
from seisproj.data.sampling import sample
from seisproj.methods import DataError, Grid

MOST_POINTS, MOST_NODES_PER_SIDE = 1500, 160


def turned(x: Array, y: Array, rotation: float) -> tuple[Array, Array]:
    """Coordinates in a frame whose axes are turned clockwise by `rotation` degrees."""
    if not rotation:
        return x, y
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    return x * cos - y * sin, x * sin + y * cos


def tightest(points: Array) -> float:
    """The rotation of the smallest box around the points; 0 unless that saves a third of it."""
    angles = np.arange(-45.0, 45)
    sides = np.array([np.ptp(turned(points[:, 0], points[:, 1], a), axis=1) for a in angles])
    areas = np.prod(sides + 0.02 * sides.max(), axis=1)
    return float(angles[areas.argmin()]) if areas.min() < 2 / 3 * areas[angles == 0][0] else 0.0


def spacing(stations: Array, length: float) -> float:
    """The median distance on the map from a station to the next."""
    from scipy.spatial import KDTree

    plan = _highest(stations, 1e-4 * length)[:, :2]
    return float(np.median(KDTree(plan).query(plan, 2)[0][:, 1])) if len(plan) > 3 else length / 10


def ground(dense: Array, few: Array, gap: float) -> tuple[Grid, float]:
    """The ground, and how deep the fewer stations usually lie below it."""
    from scipy.spatial import KDTree

    both, known = np.vstack([dense, few])[:, :2], _highest(dense, gap / 4)
    apart = KDTree(known[:, :2]).query(few[:, :2])[0]
    among = apart < 2 * gap
    below = few[among, 2] - _surface(known, few[among, :2], gap)
    burial = float(np.median(below)) if among.any() else 0.0
    # Away from the spread, shots are taken to be as deep as those within it.
    known = np.vstack([known, few[~among] - [0, 0, max(burial, 0)]])
    margin = 0.1 * np.ptp(both, axis=0).max()
    x, y = (
        np.linspace(low, high, int(np.clip(2 * (high - low) / gap, 8, MOST_NODES_PER_SIDE)))
        for low, high in zip(both.min(axis=0) - margin, both.max(axis=0) + margin, strict=True)
    )
    plan = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    z = _surface(known, plan.reshape(-1, 2), gap).reshape(len(x), len(y))
    return Grid({"x": x, "y": y}, {"z": z}), burial


def mapped_ground(topography: Grid, nodes: Grid, rotation: float) -> Grid:
    """A map of heights, on the nodes of a ground whose frame has this rotation."""
    field = next((name for name in ("elevation", "z") if name in topography.fields), None)
    if field is None or set(topography.axes) != {"x", "y"}:
        raise DataError(
            f'"topography" must be a grid on x and y with the field "elevation" or "z", and it is '
            f"{topography!r}. Rename its field with edit_grid."
        )
    x, y = turned(nodes["x"][:, None], nodes["y"][None, :], -rotation)
    if np.isnan(sample(topography, field, fill=False, x=x, y=y)).mean() > 0.7:
        raise DataError('"topography" misses most of the survey. Check that they share a frame.')
    return nodes.with_fields(z=sample(topography, field, x=x, y=y) * (1 if field == "z" else -1))


def _highest(stations: Array, cell: float) -> Array:
    """The top station in each square of this size."""
    groups = group_rows(list(np.round(stations[:, :2] / cell).astype(np.int64).T))
    return stations[[rows[np.argmin(stations[rows, 2])] for rows in groups]]


def _surface(known: Array, plan: Array, gap: float) -> Array:
    """z at rows of (x, y): a plane, and a sum of cones that takes it through the known points."""
    from scipy.interpolate import RBFInterpolator

    if not len(plan) or not np.ptp(known[:, 2]):
        return np.full(len(plan), known[0, 2])
    known = _highest(known, cell := gap / 4)
    while len(known) > MOST_POINTS:
        # Thinned evenly; the highest of a wide square would raise the ground.
        cell *= 1.3
        known = known[[r[0] for r in group_rows(list((known[:, :2] // cell).astype(np.int64).T))]]
    centre = known.mean(axis=0)
    at, z = known[:, :2] - centre[:2], known[:, 2] - centre[2]
    # A narrow strip of stations says nothing of the slope across it.
    slope = np.linalg.lstsq(at, z, rcond=0.05)[0]
    rest = RBFInterpolator(at, z - at @ slope, kernel="linear", degree=0)(plan - centre[:2])
    return np.asarray(centre[2] + (plan - centre[:2]) @ slope + rest)
