"""The figure that each kind of data gets when its method has none of its own."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from seisproj.data import Data, Grid, Traces
from seisproj.data.quantities import format_quantity
from seisproj.report import drawing
from seisproj.report.drawing import canvas, colour_scale, draw_grid, grid_slice, label, spread
from seisproj.report.plates import Plate
from seisproj.report.sections import amplitude_limit, draw_traces, position_header, some_gathers


def default_plates(data: Data) -> Iterator[Plate]:
    """Gathers or a section for traces, and each field of a grid. Tables are shown as tables."""
    if isinstance(data, Traces) and len(data):
        yield _traces_plate(data)
    elif isinstance(data, Grid):
        yield from _grid_plates(data)


def _traces_plate(traces: Traces) -> Plate:
    is_section = position_header(traces) in ("x", "midpoint_x")
    limit = amplitude_limit(traces) if is_section else None

    def frames() -> Iterator[tuple[str, Figure]]:
        for name, rows in some_gathers(traces, most=4):
            figure, axes = canvas(height=4.8)
            draw_traces(axes, traces.take(rows), limit=limit)
            yield name, figure

    if is_section:
        return Plate("Section", frames(), "Amplitudes are clipped at their 99th percentile.")
    return Plate("Gathers", frames(), "Each trace is scaled to its own peak.")


def _grid_plates(grid: Grid) -> Iterator[Plate]:
    for axis in [name for name, nodes in grid.axes.items() if len(nodes) == 1]:
        grid = grid_slice(grid, axis, 0) if len(grid.axes) > 1 else grid
    fields = [name for name, values in grid.fields.items() if values.dtype.kind in "fiub"]
    if len(grid.axes) == 1 and fields:
        yield Plate("Profile", _profiles(grid, fields))
    elif len(grid.axes) == 2 and fields:
        yield Plate("Fields", ((label(name, ""), grid_figure(grid, name)) for name in fields))
    elif len(grid.axes) == 3 and fields:
        for axis in list(grid.axes)[:0:-1]:
            yield Plate(f"{label(fields[0], '')} at each {axis}", slices(grid, fields[0], axis))


def grid_figure(grid: Grid, field: str) -> Figure:
    """One field of a grid with two axes."""
    figure, axes = canvas(height=5.5 if list(grid.axes) == ["x", "y"] else 3.8)
    draw_grid(
        axes, grid, field, trusted=None if field == "coverage" else drawing.resolved_share(grid)
    )
    return figure


def slices(
    grid: Grid, field: str, axis: str, most: int = 7, trusted: str | None = None
) -> Iterator[tuple[str, Figure]]:
    """Evenly spread slices of a volume on one colour scale, faded by the field `trusted`."""
    scale = colour_scale(field, grid[field].astype(float), grid.units.get(field, ""))
    for index in spread(range(len(grid[axis])), most):
        cut = grid_slice(grid, axis, index)
        figure, axes = canvas(height=5.5 if list(cut.axes) == ["x", "y"] else 3.8)
        draw_grid(axes, cut, field, scale=scale, trusted=cut[trusted] if trusted else None)
        yield f"{axis} = {format_quantity(grid[axis][index], grid.units.get(axis, ''))}", figure


def _profiles(grid: Grid, fields: list[str]) -> Figure:
    ((axis, nodes),) = grid.axes.items()
    vertical, along = axis in drawing.VERTICAL_AXES, label(axis, grid.units.get(axis))
    if vertical:
        width = min(3.5 * len(fields) + 1, drawing.WIDTH)
        figure, panels = canvas(1, len(fields), width=width, sharey=True, squeeze=False)
    else:
        figure, panels = canvas(len(fields), height=1 + 2 * len(fields), sharex=True, squeeze=False)
    for axes, name in zip(np.ravel(panels), fields, strict=True):
        value = label(name, grid.units.get(name))
        points = (grid[name], nodes) if vertical else (nodes, grid[name])
        axes.plot(*points, marker="o" if len(nodes) == 1 else "")
        axes.set(xlabel=value if vertical else along, ylabel=along if vertical else value)
        if vertical:
            drawing.point_down(axes)
        axes.label_outer()
    return figure
