"""Slices through a tomogram in 3-D, for its own figures and those of its resolution."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from seisproj.data import Array, Grid, Table
from seisproj.data.geometry import positions
from seisproj.data.quantities import format_quantity
from seisproj.report.drawing import (
    BLACK,
    BLUE,
    RED,
    canvas,
    colour_scale,
    draw_grid,
    grid_slice,
    point_down,
    spread,
)
from seisproj.report.plates import Plate

FADED = "Faded where few rays or none pass; the picks say nothing about those parts."
MOST_SLICES, MOST_DOTS = 5, 20_000


def inverted_field(model: Grid) -> str:
    return "vp_vs" if "vp_vs" in model else "velocity"


def down_to_the_rays(grid: Grid, model: Grid) -> Grid:
    """A grid on the nodes of a tomogram, without the depths far below every ray."""
    reached = np.flatnonzero(model["coverage"].reshape(-1, len(model["z"])).any(axis=0))
    count = round(1.1 * reached[-1]) + 2 if reached.size else len(model["z"])
    return Grid(
        {**grid.axes, "z": grid["z"][:count]},
        {name: values[..., :count] for name, values in grid.fields.items()},
        grid.units,
        nullable=grid.nullable,
        surface=grid.surface,
    )


def cuts(grid: Grid, coverage: Array, axis: str) -> Iterator[tuple[str, Grid]]:
    """Labelled slices: of each of a few stretches of an axis, the one with the most rays."""
    position = list(grid.axes).index(axis)
    rays = np.moveaxis(coverage > 0 if axis == "z" else coverage, position, 0).sum(axis=(1, 2))
    reached = np.flatnonzero(rays >= 0.1 * rays.max())
    parts = np.array_split(reached, min(MOST_SLICES, len(reached)))
    chosen = [part[rays[part].argmax()] for part in parts]
    for index in chosen if axis == "z" else sorted(chosen, key=lambda i: -rays[i]):
        yield f"{axis} = {format_quantity(grid[axis][index], 'm')}", grid_slice(grid, axis, index)


def draw_stations(axes: Axes, residuals: Table) -> None:
    some = residuals.take(slice(None, None, -(-len(residuals) // 200_000) | 1))
    for end, marker, colour, size in (("receiver", ".", BLACK, 1.5), ("source", "*", RED, 6)):
        places = np.unique(positions(some, end)[:, :2], axis=0)
        size = size if len(places) < 300 else size / 2
        axes.plot(
            *places.T,
            marker,
            color=colour,
            markersize=size,
            markeredgewidth=0.3,
            scalex=False,
            scaley=False,
        )
    axes.ticklabel_format(useOffset=False, style="plain")


def volume_plates(model: Grid, residuals: Table, rays: Table) -> Iterator[Plate]:
    field, coverage = inverted_field(model), model["coverage"]
    name = "vp/vs" if field == "vp_vs" else "Velocity"
    # Five rays past a node are full coverage; the air is left as it is.
    trusted = np.where(np.isnan(model[field]), 1, np.sqrt(np.clip(model["hits"] / 5, 0, 1)))
    shown = model.with_fields(trusted=trusted)
    whole = colour_scale(field, model[field][coverage > 0])

    def frames(axis: str) -> Iterator[tuple[str, Figure]]:
        for place, cut in cuts(shown, coverage, axis):
            fig, axes = canvas(height=5.5 if axis == "z" else 3.6)
            own = colour_scale(field, cut[field][cut["coverage"] > 0])
            draw_grid(axes, cut, field, scale=own if axis == "z" else whole, trusted=cut["trusted"])
            if axis == "z":
                draw_stations(axes, residuals)
            yield place, fig

    yield Plate(f"{name} in sections along x", frames("y"), FADED, headline=True)
    yield Plate(f"{name} in sections along y", frames("x"), FADED)
    caption = f"{FADED} Each map has its own colour scale. Stars are sources, and dots receivers."
    yield Plate(f"{name} in maps", frames("z"), caption, headline=True)
    yield Plate("Rays", _rays(rays), "A sample of the rays, from above and from the side.")
    yield Plate("Times and residuals", _fit(residuals), "Residuals are observed minus predicted.")


def _rays(rays: Table) -> Figure:
    fig, row = canvas(1, 2, height=4.2)
    groups = spread(rays.groups("pick"), 400)
    for axes, up in zip(row, "yz", strict=True):
        points = np.column_stack([rays["x"], rays[up]])
        paths = [points[rows] for rows in groups]
        axes.add_collection(
            LineCollection(paths, colors=BLACK, linewidths=0.3, alpha=0.4, rasterized=True)
        )
        axes.autoscale()
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.set(xlabel="x (m)", ylabel=f"{up} (m)")
    row[0].set_aspect("equal")
    point_down(row[1])
    return fig


def _fit(residuals: Table) -> Figure:
    fig, (times, misses, counts) = canvas(1, 3, height=3.4, width_ratios=(3, 3, 2))
    residual = 1e3 * residuals["residual"]
    limit = 1.5 * max(float(np.percentile(np.abs(residual), 98)), 1e-3)
    some = residuals.take(np.random.default_rng(0).permutation(len(residuals))[:MOST_DOTS])
    distance = np.linalg.norm(positions(some, "receiver") - positions(some, "source"), axis=1)
    dots = {"markersize": 1.5, "markeredgewidth": 0, "rasterized": True, "color": BLUE}
    times.plot(distance, 1e3 * some["observed"], "o", **dots)
    times.set(xlabel="Distance (m)", ylabel="Observed time (ms)", ylim=(0, None))
    misses.plot(distance, np.clip(1e3 * some["residual"], -limit, limit), "o", **dots)
    misses.axhline(0, color=BLACK, linewidth=0.8)
    misses.set(xlabel="Distance (m)", ylabel="Residual (ms)")
    counts.hist(np.clip(residual, -limit, limit), np.linspace(-limit, limit, 42), color=BLUE)
    counts.set(xlabel="Residual (ms)", ylabel="Picks")
    return fig
