"""Where the picks stand in a section or a volume, and where the ground is."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seisproj.data import Array
from seisproj.data.arrays import group_rows
from seisproj.data.errors import listing
from seisproj.data.geometry import positions
from seisproj.data.sampling import sample
from seisproj.methods import Context, DataError, Grid, Line, Picks, Table
from seisproj.methods.tomography import _area


@dataclass(frozen=True)
class Placement:
    """How a model lies on the map: along a line, or else turned clockwise about the origin."""

    line: Line | None
    rotation: float = 0.0

    def own(self, points: Array) -> Array:
        """Rows of (x, y, z) on the map as (x, z) in the section, or (x, y, z) in the volume."""
        x, y, z = points.T
        plan = self.line.project(x, y)[:1] if self.line else _area.turned(x, y, self.rotation)
        return np.column_stack([*plan, z])

    def on_map(self, *plan: Array) -> tuple[Array, Array]:
        if self.line:
            return self.line.position(plan[0])
        return _area.turned(plan[0], plan[1], -self.rotation)


@dataclass(frozen=True)
class Layout:
    """`source` and `receiver` are in the model's own coordinates, a row per pick.

    `distance` is the true one in space, and `spacing` the usual one between stations. `ground` has
    the field `z`.
    """

    placement: Placement
    source: Array
    receiver: Array
    distance: Array
    ground: Grid
    spacing: float

    @classmethod
    def of(cls, picks: Table, placement: Placement, ground: Grid, spacing: float) -> Self:
        """Stations that stand above the ground are lowered onto it."""
        ends = positions(picks, "source"), positions(picks, "receiver")
        source, receiver = map(placement.own, ends)
        distance = np.linalg.norm(ends[1] - ends[0], axis=1)
        layout = cls(placement, source, receiver, distance, ground, spacing)
        for end in (source, receiver):
            end[:, -1] = np.maximum(end[:, -1], layout.surface(*end.T[:-1]))
        return layout

    @property
    def line(self) -> Line | None:
        return self.placement.line

    @property
    def detours(self) -> Array:
        """By how much each pick's stations are farther apart in space than in the model."""
        return self.distance - np.linalg.norm(self.receiver - self.source, axis=1)

    @property
    def gathers(self) -> list[Array]:
        return group_rows(list(self.source.T))

    @property
    def extent(self) -> Array:
        """The least and the greatest coordinate of the stations, a row for each axis."""
        low = np.minimum(self.source.min(axis=0), self.receiver.min(axis=0))
        return np.column_stack(
            [low, np.maximum(self.source.max(axis=0), self.receiver.max(axis=0))]
        )

    def surface(self, *plan: Array) -> Array:
        at = dict(zip("xy", plan, strict=False))
        return sample(self.ground, "z", line=None, ground=None, fill=True, **at)


def stations(points: Array) -> Array:
    """The distinct rows."""
    return points[[rows[0] for rows in group_rows(list(points.T))]]


def lay_out(
    picks: Picks,
    context: Context,
    dimensions: int | None = 2,
    rotation: float | None = None,
    topography: Grid | None = None,
) -> Layout:
    """Place the stations on their line or in their area; in either, if `dimensions` is None."""
    ends = positions(picks, "source"), positions(picks, "receiver")
    sources, receivers = map(stations, ends)
    # The more numerous stations trace the line and the ground.
    dense, few = (receivers, sources) if len(receivers) >= len(sources) else (sources, receivers)
    both, distance = np.vstack([dense, few]), np.linalg.norm(ends[1] - ends[0], axis=1)
    if np.ptp(both[:, :2], axis=0).max() < 0.01 * distance.max():
        raise DataError(
            "all sources and receivers stand at one place along the line, so there is no section "
            "to image. Check the x and y of the geometry."
        )
    placement = Placement(None)
    if dimensions != 3:
        placement = Placement(picks.line or _line_through(dense[:, :2], few[:, :2]))
        if reason := _why_no_section(placement, ends, dense, context):
            if dimensions == 2:
                raise DataError(
                    f"{reason}. Select the picks of one line with a sql step, or check the x and y "
                    "of the geometry."
                )
            placement = Placement(None)
    if not placement.line:
        placement = replace(
            placement, rotation=_area.tightest(both) if rotation is None else rotation
        )
    spacing, ground, burial = _surveyed(placement.own(dense), placement.own(few))
    if topography is not None:
        ground, burial = _area.mapped_ground(topography, ground, placement.rotation), 0.0
    if abs(burial) > max(2 * spacing, 0.05 * distance.max()):
        names = ("sources", "receivers") if dense is receivers else ("receivers", "sources")
        context.warn(
            f"The {names[0]} lie {abs(burial):.3g} m {'below' if burial > 0 else 'above'} the "
            f"{names[1]} around them. If they did not, the model is wrong: check that "
            "both have elevations, from the same datum."
        )
    layout = Layout.of(picks, placement, ground, spacing)
    for name, end in (("Sources", placement.own(sources)), ("Receivers", placement.own(receivers))):
        height = layout.surface(*end.T[:-1]) - end[:, -1]
        if len(aloft := np.unique(end[height > spacing / 2, :-1], axis=0)):
            context.warn(
                f"{name} at {listing(map(place_name, aloft))} m stand up to {height.max():.3g} "
                "m above the ground, and were lowered onto it. Check their elevations."
            )
    return layout


def place_name(plan: Array) -> str:
    text = ", ".join(f"{value:.7g}" for value in plan)
    return text if len(plan) == 1 else f"({text})"


def _surveyed(dense: Array, few: Array) -> tuple[float, Grid, float]:
    """The spacing of the stations, the ground, and how deep the fewer stations lie below it."""
    is_line, length = dense.shape[1] == 2, np.ptp(np.vstack([dense, few])[:, :-1], axis=0).max()
    gap, through = (_spacing, _ground) if is_line else (_area.spacing, _area.ground)
    spacing = gap(dense, length)
    ground, burial = through(dense, few, spacing)
    if burial < -0.1 * spacing and (is_line or len(few) >= 10):
        # It is the more numerous stations that are buried, or under water.
        ground, _ = through(few, dense, gap(few, length))
    return spacing, ground, burial


def _line_through(dense: Array, few: Array) -> Line:
    """A straight line if the stations keep close to one, and else a polyline that follows them."""
    points = np.vstack([dense, few])
    straight = Line.fit(*(dense if np.ptp(dense, axis=0).any() else points).T)
    along, aside = straight.project(*dense.T)
    pieces = min(12, len(dense) // 4)
    if np.abs(aside).max() > 0.02 * np.ptp(along) and pieces > 1:
        runs = np.array_split(dense[np.argsort(along)], pieces)
        bent = Line.through(*np.array([run.mean(axis=0) for run in runs]).T)
        if np.std(bent.project(*dense.T)[1]) < 0.5 * np.std(aside):
            straight = bent
    along = straight.project(*points.T)[0]
    vertices = np.r_[along.min(), straight.distances[1:-1], along.max()]
    return Line.through(*straight.position(vertices))


def _spacing(stations: Array, length: float) -> float:
    """The median gap between stations, along the line or else down a borehole."""
    for axis in (0, 1):
        gaps = np.diff(np.sort(stations[:, axis]))
        gaps = gaps[gaps > 1e-4 * length]
        if len(gaps) >= 3:
            # Stations that were planted twice leave slivers, which must not count as gaps.
            return float(np.median(gaps[gaps > 0.1 * np.percentile(gaps, 75)]))
    return length / 10


def _ground(dense: Array, few: Array, spacing: float) -> tuple[Grid, float]:
    """The ground, and how deep the fewer stations usually lie below it."""
    ground = _highest(dense, spacing)
    below = few[:, 1] - np.interp(few[:, 0], *ground.T)
    apart = np.abs(few[:, :1] - ground[:, 0]).min(axis=1)
    among = (few[:, 0] >= ground[0, 0]) & (few[:, 0] <= ground[-1, 0]) & (apart < 2 * spacing)
    burial = float(np.median(below[among])) if among.any() else 0.0
    # Off the ends and in gaps, shots are taken to be as deep as those within the spread.
    lifted = few - np.outer(~among, [0, max(burial, 0)])
    adds = (apart > 0.25 * spacing) & (~among | ((below < 0) & (below > -spacing / 2)))
    x, z = _highest(np.vstack([ground, lifted[adds]]), spacing).T
    return Grid({"x": x}, {"z": z}), burial


def _highest(stations: Array, spacing: float) -> Array:
    """The stations in order along the line; of those at one place, the top one."""
    stations = stations[np.argsort(stations[:, 0], kind="stable")]
    places = np.split(stations, np.flatnonzero(np.diff(stations[:, 0]) > 0.1 * spacing) + 1)
    return np.array([place[np.argmin(place[:, 1])] for place in places])


def _why_no_section(
    placement: Placement, ends: tuple[Array, Array], dense: Array, context: Context
) -> str:
    """Why the picks do not lie along the line. Nothing if they do, or nearly so, with a warning."""
    assert placement.line is not None
    source, receiver = map(placement.own, ends)
    distance = np.linalg.norm(ends[1] - ends[0], axis=1)
    length = np.ptp(np.r_[source[:, 0], receiver[:, 0]])
    detours = distance - np.linalg.norm(receiver - source, axis=1)
    off = np.abs(detours) > 0.1 * distance + 0.5 * _spacing(placement.own(dense), length)
    aside = np.abs(placement.line.project(dense[:, 0], dense[:, 1])[1])
    if off.mean() > 0.3 or np.percentile(aside, 75) > 0.1 * length:
        return (
            f"the stations lie up to {aside.max():.3g} m beside a line of {length:.4g} m, and "
            f"{off.mean():.0%} of the picks have offsets that no section can hold"
        )
    if off.any():
        context.warn(
            f"For {off.sum()} of {len(off)} picks, the offset differs by more than 10% from the "
            "distance in the section. Times are corrected for that, but these rays sample ground "
            "beside the line; straighter parts are better inverted singly."
        )
    return ""
