"""Where the picks of a line stand in its section, and where the ground is."""

from dataclasses import dataclass

import numpy as np

from seisproj.data import Array
from seisproj.data.arrays import group_rows
from seisproj.data.errors import listing
from seisproj.data.geometry import positions
from seisproj.methods import Context, DataError, Line, Picks


@dataclass(frozen=True)
class Layout:
    """`source` and `receiver` are (x, z) in the section, a row per pick.

    `distance` is the true one in space, and `spacing` the usual one between stations.
    """

    line: Line
    source: Array
    receiver: Array
    distance: Array
    ground: Array
    spacing: float

    @property
    def detours(self) -> Array:
        """By how much each pick's stations are farther apart in space than in the section."""
        return self.distance - np.linalg.norm(self.receiver - self.source, axis=1)

    @property
    def gathers(self) -> list[Array]:
        return group_rows(list(self.source.T))

    def surface(self, x: Array) -> Array:
        return np.interp(x, *self.ground.T)


def lay_out(picks: Picks, context: Context) -> Layout:
    """Project the stations on their line. Refuses a survey that covers an area."""
    ends = positions(picks, "source"), positions(picks, "receiver")
    sources, receivers = (np.unique(end, axis=0) for end in ends)
    # The more numerous stations trace the line and the ground.
    dense, few = (receivers, sources) if len(receivers) >= len(sources) else (sources, receivers)
    distance = np.linalg.norm(ends[1] - ends[0], axis=1)
    line = picks.line or _line_through(dense[:, :2], few[:, :2])

    def in_section(points: Array) -> Array:
        return np.column_stack([line.project(points[:, 0], points[:, 1])[0], points[:, 2]])

    source, receiver = in_section(ends[0]), in_section(ends[1])
    length = np.ptp(np.r_[source[:, 0], receiver[:, 0]])
    if length < 0.01 * distance.max():
        raise DataError(
            "all sources and receivers stand at one place along the line, so there is no section "
            "to image. Check the x and y of the geometry."
        )
    spacing = _spacing(in_section(dense), length)
    ground, burial = _ground(in_section(dense), in_section(few), spacing)
    if burial < -0.1 * spacing:
        # It is the more numerous stations that are buried, or under water.
        ground, _ = _ground(in_section(few), in_section(dense), _spacing(in_section(few), length))
    if abs(burial) > max(2 * spacing, 0.05 * distance.max()):
        names = ("sources", "receivers") if dense is receivers else ("receivers", "sources")
        context.warn(
            f"The {names[0]} lie {abs(burial):.3g} m {'below' if burial > 0 else 'above'} the "
            f"{names[1]} around them. If they did not, the model is wrong: check that "
            "both have elevations, from the same datum."
        )
    for name, end in (("Sources", source), ("Receivers", receiver)):
        height = np.interp(end[:, 0], *ground.T) - end[:, 1]
        if len(aloft := np.unique(end[height > spacing / 2, 0])):
            context.warn(
                f"{name} at {listing(f'{x:.6g}' for x in aloft)} m stand up to {height.max():.3g} "
                "m above the ground, and were lowered onto it. Check their elevations."
            )
        end[:, 1] += np.maximum(height, 0)
    layout = Layout(line, source, receiver, distance, ground, spacing)
    _check_straightness(layout, np.abs(line.project(dense[:, 0], dense[:, 1])[1]), context)
    return layout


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


def _ground(dense: Array, few: Array, spacing: float) -> tuple[Array, float]:
    """The (x, z) of the ground, and how deep the fewer stations usually lie below it."""
    ground = _highest(dense, spacing)
    below = few[:, 1] - np.interp(few[:, 0], *ground.T)
    apart = np.abs(few[:, :1] - ground[:, 0]).min(axis=1)
    among = (few[:, 0] >= ground[0, 0]) & (few[:, 0] <= ground[-1, 0]) & (apart < 2 * spacing)
    burial = float(np.median(below[among])) if among.any() else 0.0
    # Off the ends and in gaps, shots are taken to be as deep as those within the spread.
    lifted = few - np.outer(~among, [0, max(burial, 0)])
    adds = (apart > 0.25 * spacing) & (~among | ((below < 0) & (below > -spacing / 2)))
    return _highest(np.vstack([ground, lifted[adds]]), spacing), burial


def _highest(stations: Array, spacing: float) -> Array:
    """The stations in order along the line; of those at one place, the top one."""
    stations = stations[np.argsort(stations[:, 0], kind="stable")]
    places = np.split(stations, np.flatnonzero(np.diff(stations[:, 0]) > 0.1 * spacing) + 1)
    return np.array([place[np.argmin(place[:, 1])] for place in places])


def _check_straightness(layout: Layout, aside: Array, context: Context) -> None:
    off = np.abs(layout.detours) > 0.1 * layout.distance + 0.5 * layout.spacing
    length = np.ptp(layout.ground[:, 0])
    if off.mean() > 0.3 or np.percentile(aside, 75) > 0.1 * length:
        raise DataError(
            f"the stations lie up to {aside.max():.3g} m beside a line of {length:.4g} m, and "
            f"{off.mean():.0%} of the picks have offsets that no section can hold. Select the "
            "picks of one line with a sql step, or check the x and y of the geometry."
        )
    if off.any():
        context.warn(
            f"For {off.sum()} of {len(off)} picks, the offset differs by more than 10% from the "
            "distance in the section. Times are corrected for that, but these rays sample ground "
            "beside the line; straighter parts are better inverted singly."
        )
