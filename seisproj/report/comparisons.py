"""The figures of `[report]`: a plot of a query, and results side by side or overlaid."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisproj.data import DataError, Grid, Table, Traces
from seisproj.data.sampling import sample
from seisproj.report.drawing import (
    canvas,
    colour_bar,
    colour_scale,
    draw_grid,
    grid_slice,
    label,
    resolved_share,
)
from seisproj.report.sections import (
    amplitude_limit,
    draw_traces,
    position_header,
    side_by_side,
    some_gathers,
)
from seisproj.spec.report_settings import Block

_MOST_LEGEND_ENTRIES = 12


def plot(block: Block) -> Figure:
    """The first column of the block's query against each of the others."""
    assert block.plot is not None
    table = block.plot.evaluate()
    groups = table.groups(block.by) if block.by else [np.arange(len(table))]
    columns = [name for name in table.columns if name != block.by]
    across, ups = ("", columns) if block.style == "histogram" else (columns[0], columns[1:])
    if not ups:
        raise DataError("a plot needs two columns: what goes across, and what goes up.")
    curves = {
        ", ".join(
            [name] * (len(ups) > 1)
            + ([f"{block.by} {table[block.by][rows[0]]}"] if block.by else [])
        ): (table.take(rows), name)
        for rows in groups
        for name in ups
    }
    figure, axes = canvas()
    _draw_curves(axes, table, curves, across, block.style)
    values = label(ups[0], table.units.get(ups[0])) if len(ups) == 1 else ""
    x_label, y_label = (
        (label(across, table.units.get(across)), values) if across else (values, "Count")
    )
    axes.set_xlabel(block.x_label or x_label, parse_math=False)
    axes.set_ylabel(block.y_label or y_label, parse_math=False)
    axes.set(**{f"{axis}scale": "log" for axis in block.log or ""})
    if across and ups[0] in ("z", "depth"):
        axes.yaxis.set_inverted(True)
    if 1 < len(curves) <= _MOST_LEGEND_ENTRIES:
        for text in axes.legend().get_texts():
            text.set_parse_math(False)
    return figure


def _draw_curves(
    axes: Axes, table: Table, curves: Mapping[str, tuple[Table, str]], across: str, style: str
) -> None:
    if style == "histogram":
        values = [
            part[name][np.isfinite(part[name].astype(float))] for part, name in curves.values()
        ]
        bins = np.histogram_bin_edges(np.concatenate(values), min(60, 5 + len(table) // 20))
        kind = "step" if len(curves) > 1 else "bar"
        axes.hist(values, list(bins), histtype=kind, label=list(curves))  # type: ignore[arg-type]
        return
    places = {name: i for i, name in enumerate(dict.fromkeys(map(str, table[across])))}
    for number, (name, (part, column)) in enumerate(curves.items()):
        if style == "bars":
            width, at = 0.8 / len(curves), np.array([places[str(one)] for one in part[across]])
            axes.bar(at - 0.4 + width * (number + 0.5), part[column], width, label=name)
            axes.set_xticks(range(len(places)), list(places), parse_math=False)
        else:
            mark = "." if style == "points" else ".-" if len(part) < 40 else "-"
            axes.plot(part[across], part[column], mark, label=name)


def compare(panels: Mapping[str, Traces | Grid], field: str | None) -> Iterator[tuple[str, Figure]]:
    """All the results on one scale, and then each alone, to flip between."""
    traces = {name: data for name, data in panels.items() if isinstance(data, Traces)}
    grids = {name: _section(data, name) for name, data in panels.items() if isinstance(data, Grid)}
    if traces and grids:
        raise DataError("side_by_side takes traces or grids, not both. To mix them, use overlay.")
    for shown in [list(panels), *([name] for name in panels if len(panels) > 1)]:
        title = "Side by side" if len(shown) > 1 else shown[0]
        if traces:
            chosen = {name: _middle_gather(one) for name, one in traces.items()}
            limit = amplitude_limit(next(iter(chosen.values())))
            yield title, side_by_side({name: chosen[name] for name in shown}, limit=limit)
        else:
            yield title, _stacked_grids(grids, shown, field)


def _middle_gather(traces: Traces) -> Traces:
    gathers = list(some_gathers(traces, most=3))
    return traces.take(gathers[len(gathers) // 2][1])


def _section(grid: Grid, name: str) -> Grid:
    """A grid with two axes; of a volume, its middle slice along the second."""
    while len(grid.axes) > 2:
        axis = list(grid.axes)[1]
        grid = grid_slice(grid, axis, len(grid[axis]) // 2)
    if len(grid.axes) < 2:
        raise DataError(f'"{name}" is a profile, not a section; show it with plot.')
    return grid


def _stacked_grids(grids: Mapping[str, Grid], shown: list[str], field: str | None) -> Figure:
    first = next(iter(grids.values()))
    field = field or next(iter(first.fields))
    values = np.concatenate([grid[field].astype(float).ravel() for grid in grids.values()])
    scale = colour_scale(field, values, first.units.get(field, ""))
    height = 0.8 + 2.8 * len(shown)
    figure, column = canvas(len(shown), height=height, sharex=True, sharey=True, squeeze=False)
    for axes, name in zip(column[:, 0], shown, strict=True):
        draw_grid(axes, grids[name], field, scale=scale, trusted=resolved_share(grids[name]))
        axes.set_title(name, loc="left")
        axes.label_outer()
    return figure


def overlay(
    under: Traces | Grid, over: Grid, field: str | None, name: str
) -> Iterator[tuple[str, Figure]]:
    """A grid in colour over a section of traces, or in contours over another grid."""
    field = field or next(iter(over.fields))
    unit = over.units.get(field, "")
    for title in ("Overlaid", name):
        figure, axes = canvas(height=4.8)
        if isinstance(under, Traces):
            by = position_header(under)
            if by not in ("x", "midpoint_x"):
                raise DataError(f'"{name}" is not a section, so nothing can be drawn over it.')
            draw_traces(axes, under, by, limit=amplitude_limit(under), wiggles=False)
            down = "z" if under.axis.name == "depth" else under.axis.name
            nodes = {"x": np.unique(under[by]), down: under.axis.values}
        else:
            under = _section(under, name)
            draw_grid(axes, under, next(iter(under.fields)), trusted=resolved_share(under))
            nodes = under.axes
        (across, x), (up, y) = nodes.items()
        points = {across: x[None, :], up: y[:, None]}
        values = sample(over, field, line=under.line, ground=None, fill=False, **points)
        if "coverage" in over.fields:
            values[
                ~(sample(over, "coverage", line=under.line, ground=None, fill=False, **points) > 0)
            ] = np.nan
        if np.isnan(values).all():
            raise DataError(f'the grid does not overlap "{name}".')
        if isinstance(under, Traces):
            colours, norm = colour_scale(field, values, unit)
            mesh = axes.pcolormesh(
                x, y, values, cmap=colours, norm=norm, alpha=0.45, rasterized=True
            )
            colour_bar(axes, mesh, label(field, unit))
            mesh.set_visible(title == "Overlaid")
        elif title == "Overlaid":
            axes.clabel(axes.contour(x, y, values, 8, colors="white", linewidths=0.8), fontsize=7)
            axes.set_title(f"Contours: {label(field, unit)}", loc="left")
        yield title, figure
