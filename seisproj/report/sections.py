"""Traces as wiggles or as an image."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seisproj.data import Array, Traces
from seisproj.data.errors import listing
from seisproj.report.drawing import AMPLITUDE, canvas, exaggerate, label, point_down, spread

MOST_WIGGLES, MOST_COLUMNS = 100, 2000


def amplitude_limit(traces: Traces) -> float:
    """The amplitude that is drawn at full strength. Share it among sections to compare them."""
    magnitude = np.abs(traces.read(np.array(spread(range(len(traces)), 400), dtype=int)))
    return float(np.percentile(magnitude[magnitude > 0], 99)) if magnitude.any() else 1.0


def position_header(traces: Traces) -> str:
    """The header that best spreads these traces across a page."""
    is_stack = "distance" not in traces or not traces.headers.get("distance", 0.0).any()
    for name in (*(("x", "midpoint_x") if is_stack else ()), "signed_offset", "channel", "cmp"):
        if name in traces:
            values = traces[name].astype(float)
            if np.isfinite(values).all() and len(np.unique(values)) == len(values):
                return name
    return "trace"


def draw_traces(
    axes: Axes,
    traces: Traces,
    by: str | None = None,
    *,
    limit: float | None = None,
    window: tuple[float, float] | None = None,
    wiggles: bool | None = None,
) -> None:
    """Traces against the header `by`, as wiggles if there are few and as an image otherwise.

    `limit` is the amplitude at full strength; without it each trace is scaled by itself.
    `window` is the range of time or depth to show.
    """
    by = by or position_header(traces)
    order = np.argsort(traces[by], kind="stable")
    shown = traces.take(np.array(spread(list(order), MOST_COLUMNS), dtype=int))
    place, down = shown[by].astype(float), traces.axis.values
    top, base = window or (down[0], down[-1])
    kept = (down >= top - traces.axis.step) & (down <= base + traces.axis.step)
    kept = kept if kept.any() else ~kept
    samples, down = shown.read()[:, kept], down[kept]
    if limit is None:
        samples /= np.maximum(0.7 * np.abs(samples).max(axis=1, keepdims=True), 1e-30)
    else:
        samples /= limit
    gaps = np.diff(np.unique(place))
    gap = float(np.median(gaps)) if gaps.size else 1.0
    if len(shown) <= MOST_WIGGLES if wiggles is None else wiggles:
        _draw_wiggles(axes, place, down, 0.6 * gap * np.clip(samples, -1.5, 1.5))
    else:
        _draw_image(axes, place, down, samples, gap)
    axes.set(xlim=(place[0] - gap, place[-1] + gap), xlabel=label(by, traces.headers.units.get(by)))
    axes.set(ylim=(top, max(base, top + traces.axis.step)), ylabel=label(traces.axis.name))
    if traces[by].dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    point_down(axes)
    if traces.axis.name == "depth" and by in ("x", "midpoint_x"):
        exaggerate(axes, np.ptp(place), base - top)


def _draw_wiggles(axes: Axes, place: Array, down: Array, swing: Array) -> None:
    down_all = np.broadcast_to(down, swing.shape)
    lines = np.stack([place[:, None] + swing, down_all], axis=-1)
    ends = ((0, 0), (1, 1))
    lobes = place[:, None] + np.pad(np.maximum(swing, 0), ends)
    outlines = np.stack([lobes, np.pad(down_all, ends, mode="edge")], axis=-1)
    axes.add_collection(PolyCollection(list(outlines), facecolors="0.25", linewidths=0))
    axes.add_collection(LineCollection(list(lines), colors="0.1", linewidths=0.4))


def _draw_image(axes: Axes, place: Array, down: Array, samples: Array, gap: float) -> None:
    count = min(round(np.ptp(place) / gap) + 1, 2 * MOST_COLUMNS)
    columns = np.linspace(place[0], place[-1], count)
    nearest = np.searchsorted((place[1:] + place[:-1]) / 2, columns)
    reach = max(gap, np.ptp(place) / count)
    image = np.where((np.abs(place[nearest] - columns) < reach)[:, None], samples[nearest], np.nan)
    half = (down[1] - down[0]) / 2 if len(down) > 1 else 0.5
    extent = (place[0] - gap / 2, place[-1] + gap / 2, down[-1] + half, down[0] - half)
    axes.imshow(image.T, cmap=AMPLITUDE, vmin=-1, vmax=1, extent=extent, aspect="auto")


def side_by_side(
    panels: Mapping[str, Traces],
    by: str | None = None,
    *,
    limit: float | None = None,
    window: tuple[float, float] | None = None,
) -> Figure:
    """Titled panels of traces on one vertical axis; with `limit`, on one amplitude scale too."""
    figure, row = canvas(1, len(panels), height=4.8, sharey=True, squeeze=False)
    for axes, (title, traces) in zip(row[0], panels.items(), strict=True):
        wiggles = len(traces) * len(panels) <= 1.5 * MOST_WIGGLES and len(traces) <= MOST_WIGGLES
        draw_traces(axes, traces, by, limit=limit, window=window, wiggles=wiggles)
        axes.set_title(title, loc="left")
        axes.label_outer()
    return figure


def some_gathers(traces: Traces, *by: str, most: int = 6) -> Iterator[tuple[str, Array]]:
    """The label and the positions of a few gathers, evenly spread; all traces if there is no key.

    Without `by`, they are gathers of `cmp` if the traces are sorted that way, and else of `shot`.
    """
    by = by or _gather_keys(traces)
    if not by:
        yield "All traces", np.arange(len(traces))
        return
    for rows in spread(traces.headers.groups(*by), most):
        yield listing(f"{label(name, '')} {traces[name][rows[0]]}" for name in by), rows


def _gather_keys(traces: Traces) -> tuple[str, ...]:
    if position_header(traces) in ("x", "midpoint_x"):
        return ()
    for name in ("cmp", "shot"):
        repeats = name in traces and 2 * len(np.unique(traces[name])) <= len(traces)
        if repeats and (name == "shot" or np.all(np.diff(traces[name]) >= 0)):
            return (name, "component") if "component" in traces else (name,)
    return ()
