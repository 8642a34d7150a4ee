"""Horizons and faults, drawn on the section or the volume that they belong to."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from seisproj.data import Array, Grid, Line, Table, Traces
from seisproj.methods.interpretation._base import Section, by_line, level_of, on_map
from seisproj.report.drawing import (
    COLOURS,
    canvas,
    draw_grid,
    grid_slice,
    label,
    point_down,
    resolved_share,
    spread,
)
from seisproj.report.sections import amplitude_limit, draw_traces

_HALO = [withStroke(linewidth=3.2, foreground="white")]


def interpreted(
    on: Traces | Grid | None, drawn: Mapping[str, Table]
) -> Iterator[tuple[str, Figure]]:
    """The section with these interpretations on it; of a volume, a few slices across y."""
    if isinstance(on, Grid) and "y" in on.axes:
        y = np.concatenate([on_map(table)[1] for table in drawn.values()])
        nearest = np.abs(on["y"] - y[:, None]).argmin(axis=1)
        for index in spread(np.unique(nearest).tolist(), 5):
            reach = np.abs(np.gradient(on["y"])[index]) / 2
            near = {
                n: t.take(np.abs(on_map(t)[1] - on["y"][index]) <= reach) for n, t in drawn.items()
            }
            yield f"y = {on['y'][index]:g} m", _section(grid_slice(on, "y", index), near)
    else:
        yield "", _section(on, drawn)


def _section(on: Traces | Grid | None, drawn: Mapping[str, Table]) -> Figure:
    figure, axes = canvas(height=5 if isinstance(on, Traces) else 4)
    line = None if on is None else Section.of(on).line
    if isinstance(on, Traces):
        placed = on.with_headers(x=Section.of(on).x)
        draw_traces(axes, placed, "x", limit=amplitude_limit(on), wiggles=False)
    elif on is not None:
        draw_grid(axes, on, next(iter(on.fields)), trusted=resolved_share(on))
    else:
        axes.set(xlabel=label("x"), ylabel=label(level_of(next(iter(drawn.values())))))
    axes.autoscale(on is None)
    for number, (name, table) in enumerate(drawn.items()):
        if len(table):
            _draw(axes, table, name, COLOURS[(number + 1) % len(COLOURS)], line, on)
    point_down(axes)
    if any(drawn):
        axes.legend(loc="lower left", ncols=4)
    return figure


def _draw(
    axes: Axes, table: Table, name: str, colour: str, line: Line | None, on: Traces | Grid | None
) -> None:
    x, level = table["x"], table[level_of(table)]
    if "y" in table and line is not None and on is not None:
        x, aside = line.project(*on_map(table))
        level = np.where(np.abs(aside) <= np.ptp(Section.of(on).x) / 100, level, np.nan)
    keys = [key for key in ("line", "segment", "stick") if key in table]
    is_doubtful = _is_doubtful(table["confidence"][0]) if "confidence" in table else False
    for number, rows in enumerate(table.groups(*keys) if keys else [np.arange(len(table))]):
        ordered: Array = rows if "stick" in table else rows[np.argsort(x[rows], kind="stable")]
        style = "." if len(rows) == 1 else "--" if is_doubtful else "-"
        axes.plot(
            x[ordered],
            level[ordered],
            style,
            color=colour,
            linewidth=1.6,
            path_effects=_HALO,
            label="" if number else name,
        )


def _is_doubtful(confidence: str | None) -> bool:
    return confidence == "low" or (
        confidence not in (None, "medium", "high") and float(confidence or 1) < 0.4
    )


def draw_lines(axes: Axes, table: Table) -> None:
    """The survey lines of an interpretation, on a map."""
    for part in by_line(table).values() if "y" not in table else ():
        axes.plot(*on_map(part), color="0.15", linewidth=0.6)
