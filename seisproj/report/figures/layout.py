"""Where the shots and receivers stood: a map, the heights along the line, and the coverage."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from seisproj.data import Array, Line, Table
from seisproj.data.geometry import COORDINATES, positions
from seisproj.report.defaults import default_plates
from seisproj.report.drawing import BLACK, BLUE, RED, canvas, label
from seisproj.report.plates import Plate, Step, figure

_MOST_MARKERS = 20_000


@figure("stations", "streamer", "split_spread", "sps", "p190", section="geometry")
def declared_layout(step: Step) -> Iterator[Plate]:
    parts = step.main.sources, step.main.receivers
    sources, receivers = (np.column_stack([part[axis] for axis in "xyz"]) for part in parts)
    yield layout_plate(sources, receivers)


@figure("read_traces")
def recorded_layout(step: Step) -> Iterator[Plate]:
    headers = step.main.headers
    if all(name in headers for name in COORDINATES) and headers["distance"].any():
        sources, receivers = positions(headers, "source"), positions(headers, "receiver")
        yield layout_plate(sources, receivers, headers)
    yield from default_plates(step.main)


def layout_plate(sources: Array, receivers: Array, headers: Table | None = None) -> Plate:
    """Points have shape (n, 3). With `headers`, a row for each, it also shows every trace."""
    both = np.vstack([sources, receivers])
    stations = [_thinned(np.unique(points, axis=0)) for points in (sources, receivers)]
    line = Line.fit(both[:, 0], both[:, 1])
    along, across = line.project(both[:, 0], both[:, 1])
    is_line, on_x = np.ptp(across) <= 0.2 * np.ptp(along), np.ptp(both[:, 1]) == 0
    distance = label("x" if on_x else "distance along the line", "m")
    heights = {"map": 0 if on_x else 4.2, "profile": 2.2 if is_line else 0}
    heights["traces"] = 3.0 if is_line and headers is not None else 0
    heights = {name: height for name, height in heights.items() if height}
    ratios = list(heights.values())
    fig, grid = canvas(len(ratios), height=sum(ratios) + 0.3, height_ratios=ratios, squeeze=False)
    panels = dict(zip(heights, grid[:, 0], strict=True))
    if axes := panels.get("map"):
        _stations(axes, *(points[:, :2] for points in stations))
        axes.set(xlabel=label("x"), ylabel=label("y"))
        axes.set_aspect("equal", adjustable="datalim")
    if axes := panels.get("profile"):
        _stations(axes, *(np.c_[line.project(p[:, 0], p[:, 1])[0], -p[:, 2]] for p in stations))
        axes.set(xlabel=distance, ylabel=label("elevation"))
        if not np.ptp(both[:, 2]):
            axes.set_ylim(-both[0, 2] - 1, -both[0, 2] + 1)
    caption = ""
    if headers is not None and (axes := panels.get("traces")):
        pairs = np.c_[along[len(sources) :], along[: len(sources)]]
        dead = headers.get("dead", False)
        axes.plot(*_thinned(pairs[~dead]).T, ".", color=BLUE, markersize=2.5, rasterized=True)
        axes.plot(*_thinned(pairs[dead]).T, "x", color=BLACK, markersize=5, rasterized=True)
        axes.set(xlabel=f"Receiver: {distance[0].lower()}{distance[1:]}", ylabel="Source (m)")
        axes.sharex(panels["profile"])
        caption = (
            "The last panel has a dot for each trace"
            + ", and a cross if it is dead" * bool(dead.any())
            + "."
        )
    fig.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return Plate("Layout", fig, caption)


def _thinned(points: Array) -> Array:
    if len(points) <= _MOST_MARKERS:
        return points
    return points[np.random.default_rng(0).choice(len(points), _MOST_MARKERS, replace=False)]


def _stations(axes: Axes, sources: Array, receivers: Array) -> None:
    crowded = len(sources) + len(receivers) > 2000
    axes.plot(*sources.T, "*", color=RED, markersize=9, label="Sources", rasterized=crowded)
    axes.plot(*receivers.T, "v", color=BLUE, markersize=3, label="Receivers", rasterized=crowded)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.margins(0.03, 0.15)
