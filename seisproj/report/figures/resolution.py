"""The figures of a tomography's resolution and errors."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from seisproj.data import Array, Grid
from seisproj.methods.resolution._recovery import RESOLVED
from seisproj.report.drawing import BLACK, DIVERGING, SEQUENTIAL, canvas, colour_scale, draw_grid
from seisproj.report.plates import Plate, Step, figure
from seisproj.report.tomograms import cuts, down_to_the_rays, draw_stations, inverted_field

Panel = Callable[[Axes, Grid], Any]


def _plates(step: Step, title: str, caption: str, panels: list[Panel]) -> Iterator[Plate]:
    """Panels that see the step's fields and the tomogram's: of the section, or of each slice."""
    model, residuals = step.method.tomography[:2]
    grid = down_to_the_rays(model.with_fields(step.main.units, **step.main.fields), model)

    def draw(cut: Grid) -> Figure:
        if "z" in cut.axes:
            fig, every = canvas(len(panels), height=2.6 * len(panels) + 0.3, squeeze=False)
        else:
            shape = (2, 2) if len(panels) > 2 else (1, len(panels))
            fig, every = canvas(*shape, height=4.0 * shape[0], squeeze=False)
        for axes, panel in zip(every.flat, panels, strict=True):
            panel(axes, cut)
            if "z" not in cut.axes:
                draw_stations(axes, residuals)
                axes.locator_params(nbins=5)
        return fig

    if "y" not in grid.axes:
        yield Plate(title, draw(grid), caption)
        return
    for axis, kind in (("y", "sections"), ("z", "maps")):
        frames = ((place, draw(cut)) for place, cut in cuts(grid, grid["coverage"], axis))
        yield Plate(f"{title}, in {kind}", frames, caption)


def _where_rays_pass(step: Step, values: Array) -> Array:
    return values[step.method.tomography.model["coverage"] > 0]


@figure("checkerboard_test", "spike_test")
def recovery(step: Step) -> Iterator[Plate]:
    model, amplitude = step.method.tomography.model, step.method.amplitude
    field = inverted_field(model)
    signed = DIVERGING, Normalize(-amplitude, amplitude)
    scales = {
        "anomaly": signed,
        "recovered": signed,
        "resolvability": (SEQUENTIAL, Normalize(0.5, 1)),
    }
    scales[field] = colour_scale(field, _where_rays_pass(step, model[field]))

    def panel(name: str) -> Panel:
        def draw(axes: Axes, cut: Grid) -> None:
            score = cut["resolvability"]
            trusted = (score >= RESOLVED) | np.isnan(cut[field]) if name == field else None
            draw_grid(axes, cut, name, scale=scales[name], trusted=trusted)
            if name != "anomaly" and (score > RESOLVED).any() and (score < RESOLVED).any():
                axes.contour(*cut.axes.values(), score.T, [RESOLVED], colors=BLACK, linestyles="--")

        return draw

    caption = (
        f"Anomalies are shares of the velocity. The dashed line is a resolvability of {RESOLVED}, "
        "and the model is faded outside it."
    )
    yield from _plates(step, "Recovery", caption, [panel(name) for name in scales])


def _faded(step: Step, name: str) -> Panel:
    scale = f"{SEQUENTIAL}_r", colour_scale(name, _where_rays_pass(step, step.main[name]))[1]
    if name == "spread":
        scale = (
            scale[0],
            Normalize(*np.nanpercentile(_where_rays_pass(step, step.main[name]), [0.5, 99.5])),
        )
    return lambda axes, cut: draw_grid(axes, cut, name, scale=scale, trusted=cut["coverage"] > 0)


@figure("resolution_matrix")
def spread_of_rows(step: Step) -> Iterator[Plate]:
    caption = "Low values are good. Faded where no ray passes."
    yield from _plates(
        step, "Spread function", caption, [_faded(step, n) for n in ("spread", "smearing")]
    )


@figure("bootstrap", "jackknife")
def errors(step: Step) -> Iterator[Plate]:
    caption = "Faded where no ray passes: a small error there only means that nothing changes it."
    yield from _plates(
        step, "Errors", caption, [_faded(step, n) for n in ("error", "relative_error")]
    )
