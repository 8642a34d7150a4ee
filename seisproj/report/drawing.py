"""The look that all figures share: canvases, labelled axes, and sections of grids."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from seisproj.data import Array, Grid
from seisproj.data.table import standard_unit

Item = TypeVar("Item")

WIDTH = 9.0
SEQUENTIAL, DIVERGING, AMPLITUDE, CYCLIC = "viridis", "RdBu_r", "gray_r", "twilight"
# Told apart by readers with any common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK = COLOURS
VERTICAL_AXES = ("z", "depth", "time")
_SIGNED = ("angle", "k_n", "dip", "anomaly", "residual", "difference", "perturbation")
_DISPLAY_UNITS = {"deg": "°", "kg/m^3": "kg/m³", "m/s^2": "m/s²", "ohm m": "Ω m", "1": ""}


def canvas(
    rows: int = 1, columns: int = 1, height: float = 4.0, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    """A figure, sized in inches, and its axes as `Figure.subplots` returns them."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def label(name: str, unit: str | None = None) -> str:
    """An axis label such as "Signed offset (m)". A standard column knows its own unit."""
    unit = standard_unit(name) if unit is None else unit
    unit = _DISPLAY_UNITS.get(unit, unit)
    words = name.replace("_", " ")
    words = words if len(words) == 1 else words[0].upper() + words[1:]
    return f"{words} ({unit})" if unit else words


def tidy_ticks(figure: Figure) -> None:
    """Give short logarithmic axes plain numbers in place of powers, and long distances in km."""
    for axes in [child for one in figure.axes for child in (one, *one.child_axes)]:
        for axis in (axes.xaxis, axes.yaxis):
            (low, high), text = sorted(axis.get_view_interval()), axis.get_label_text()
            if axis.get_scale() == "log" and 1e-4 < low < high < min(2000 * low, 1e6):
                steps = (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
                axis.set_major_locator(LogLocator(subs=steps if high < 200 * low else (1,)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
            elif high - low > 25e3 and text.endswith("(m)") and not text.startswith("Elevation"):
                axis.set_major_formatter(lambda metres, _: f"{metres / 1e3:g}".replace("-", "−"))
                axis.set_label_text(f"{text.removesuffix('(m)')}(km)")


def point_down(axes: Axes) -> None:
    """Make depth or time increase downward, however often it is asked for."""
    axes.yaxis.set_inverted(True)


def spread(items: Sequence[Item], most: int = 8) -> list[Item]:
    """At most `most` of the items, evenly spread from the first to the last."""
    positions = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[position] for position in positions]


def colour_bar(axes: Axes | Sequence[Axes], colours: ScalarMappable, text: str) -> None:
    """A colour bar as tall as the axes that it explains."""
    if isinstance(axes, Axes):
        bar = axes.inset_axes((1.015, 0, 0.15 / (axes.bbox.width / axes.figure.dpi), 1))
        axes.figure.colorbar(colours, cax=bar, label=text)
    else:
        axes[0].figure.colorbar(colours, ax=list(axes), label=text, aspect=30)


def exaggerate(axes: Axes, width: float, height: float) -> None:
    """Give a depth section of this size a round vertical exaggeration, and state it."""
    factors = (1, 2, 3, 5, 10, 20, 50, 100)
    factor = next((f for f in factors if f * height >= 0.2 * width), factors[-1])
    axes.set_aspect(factor)
    text = "No vertical exaggeration" if factor == 1 else f"Vertical exaggeration {factor}×"
    axes.set_title(text, loc="right", fontsize=8, color="0.35")


def colour_scale(field: str, values: Array, unit: str = "") -> tuple[str, Normalize]:
    """A colour map and limits that suit a field, and that a few outliers do not stretch."""
    finite = values[np.isfinite(values)].astype(float)
    if not finite.size:
        return SEQUENTIAL, Normalize(0, 1)
    low, high = np.percentile(finite, [0.5, 99.5])
    if low == high:
        low, high = finite.min(), finite.max()
    if unit == "ohm m" and low > 0:
        return f"{SEQUENTIAL}_r", LogNorm(low, max(high, 1.01 * low))
    if field in VERTICAL_AXES:
        return f"{SEQUENTIAL}_r", Normalize(low, high)
    if low < 0 < high and (field.endswith(_SIGNED) or min(-low, high) > 0.25 * max(-low, high)):
        return DIVERGING, Normalize(-max(-low, high), max(-low, high))
    return SEQUENTIAL, Normalize(low, high)


def resolved_share(grid: Grid) -> Array | None:
    """For `draw_grid`: how far to trust each node, by its `coverage` if the grid has one."""
    if "coverage" not in grid.fields or not (coverage := np.nan_to_num(grid["coverage"])).any():
        return None
    return np.sqrt(np.clip(coverage / np.percentile(coverage[coverage > 0], 15), 0, 1))


def draw_grid(
    axes: Axes,
    grid: Grid,
    field: str,
    *,
    scale: tuple[str | Colormap, Normalize] | None = None,
    trusted: Array | None = None,
    bar: bool = True,
) -> ScalarMappable:
    """A field of a grid with two axes, as a section or a map. NULL is blank.

    `trusted`, from 0 to 1 at each node, fades the parts that the data do not resolve.
    """
    (across, across_nodes), (up, up_nodes) = grid.axes.items()
    values, unit = grid[field].astype(float), grid.units.get(field, "")
    if unit == "m/s^2":
        values, unit = values * 1e5, "mGal"
    colours, norm = scale or colour_scale(field, values, unit)
    mesh = axes.pcolormesh(
        across_nodes,
        up_nodes,
        values.T,
        cmap=colours,
        norm=norm,
        shading="nearest",
        rasterized=True,
    )
    if trusted is not None:
        veil = np.ones((*values.T.shape, 4))
        veil[..., 3] = 0.8 * (1 - np.clip(np.nan_to_num(trusted.T.astype(float)), 0, 1))
        axes.pcolormesh(across_nodes, up_nodes, veil, shading="nearest", rasterized=True)
    axes.set(xlabel=label(across, grid.units.get(across)), ylabel=label(up, grid.units.get(up)))
    if up in VERTICAL_AXES:
        point_down(axes)
    if across in ("x", "y") and up in ("z", "depth"):
        if grid.surface is not None and up == "z":
            axes.plot(across_nodes, grid.surface, color=BLACK, linewidth=0.8)
        if up == "z" and up_nodes[0] + up_nodes[-1] < 0:
            # A section that lies mostly above the datum reads better in heights.
            axes.yaxis.set_major_formatter(lambda z, _: f"{0 - z:g}".replace("-", "−"))
            axes.set_ylabel(label("elevation"))
        exaggerate(axes, np.ptp(across_nodes), np.ptp(up_nodes))
    elif grid.units.get(across) and grid.units.get(across) == grid.units.get(up):
        axes.set_aspect("equal")
    if bar:
        colour_bar(axes, mesh, label(field, unit))
    return mesh


def grid_slice(grid: Grid, axis: str, index: int) -> Grid:
    """The nodes at one position along an axis, as a grid without that axis."""
    position = list(grid.axes).index(axis)
    plan = [name for name in grid.axes if name in ("x", "y")]
    surface = grid.surface
    if surface is not None and axis in plan:
        surface = np.asarray(surface.take(index, plan.index(axis)))
    return Grid(
        {name: nodes for name, nodes in grid.axes.items() if name != axis},
        {name: values.take(index, position) for name, values in grid.fields.items()},
        grid.units,
        nullable=grid.nullable,
        surface=surface,
    )
