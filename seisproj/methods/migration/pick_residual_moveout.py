"""How flat image gathers are."""

from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.methods import (
    Angle,
    Context,
    Field,
    Fraction,
    Input,
    Length,
    Method,
    Table,
    Traces,
)
from seisproj.methods.migration._moveout import flattened, image_gathers
from seisproj.methods.reflection._traces import dominant_period

_USUAL_GATHERS, _FEWEST_TRACES = 80, 4


class PickResidualMoveout(Method):
    """Measure the curvature of the events in image gathers.

    An event at half offset h lies at z(h)² = z₀² + (γ² - 1) h², where `ratio` γ is the migration
    velocity over the true one, averaged above the event. It bends up if the model is too slow.
    `moveout` is z(h) - z₀ at the farthest offset used. `flatness` is the power of the plain stack
    over that of the best curve, so 1 is flat.
    """

    citation = "Al-Yahya (1989); Dümmong (2010), section 6.3.1"
    example = """
        traces = "image.gathers"
    """

    traces: Input[Traces] = Field(description="The image gathers of `kirchhoff_depth`.")
    spacing: Length | None = Field(
        None, gt=0, description="Between the gathers that are picked. Default: for about 80."
    )
    deviation: Fraction = Field(0.2, gt=0, lt=1, description="How far γ may differ from 1.")
    max_angle: Angle = Field(
        35.0, gt=0, lt=90, description="Offsets count up to this angle of a straight ray."
    )
    min_semblance: Fraction = Field(0.6, ge=0, le=1, description="Of the best curve.")
    min_energy: Fraction = Field(
        1e-2, ge=0, le=1, description="Least energy, as a share of the gather's strongest event."
    )

    def run(
        self, context: Context
    ) -> Annotated[Table, "`x`, `z`, `ratio`, `moveout`, `flatness` and `semblance` of each event"]:
        traces, cmps = self.traces, image_gathers(self.traces)
        stride = 1 + len(cmps) // _USUAL_GATHERS
        if self.spacing is None:
            context.used("spacing", stride * cmps.spacing)
        elif cmps.spacing:
            stride = max(round(self.spacing / cmps.spacing), 1)
        cmps, length = cmps.take(slice(None, None, stride)), dominant_period(traces)

        def picked(i: int) -> Array:
            events = self._events(traces.take(cmps.rows[i]), cmps.z[i], length)
            return np.c_[np.full(len(events), cmps.x[i]), events]

        found = np.vstack(list(context.map(picked, range(len(cmps)), "Gathers")))
        names = ("x", "z", "ratio", "moveout", "flatness", "semblance")
        picks = Table(dict(zip(names, found.T, strict=True)), {"moveout": "m"}, cmps.line)
        context.measure("Events", len(picks))
        if len(picks):
            context.measure("Median moveout", float(np.median(np.abs(picks["moveout"]))), "m")
            context.measure("Mean flatness", float(np.mean(picks["flatness"])))
        else:
            context.warn("No event is coherent across a gather. Check the model and `deviation`.")
        return picks

    def _events(self, gather: Traces, ground: float, length: float) -> Array:
        from scipy.ndimage import gaussian_filter1d

        from seisproj.kernels.local_slopes import envelope, envelope_peaks, vertex

        axis, half, slope = gather.axis, gather["distance"] / 2, np.tan(np.radians(self.max_angle))
        # From one trial to the next, the farthest offset moves by an eighth of a wavelength.
        side = int(np.clip(8 * self.deviation * half.max() * slope / length, 10, 100))
        ratios = 1 + self.deviation * np.linspace(-1, 1, 2 * side + 1)
        live = (half[:, None] <= (axis.values - ground) * slope) & gather.is_live[:, None]
        moved = flattened(gather, ground, np.outer(ratios, np.ones(axis.count))) * live[:, None]
        fold, period = np.maximum(live.sum(axis=0), 1), length / axis.step
        stack = moved.sum(axis=0) / fold
        power, energy = gaussian_filter1d(
            [stack**2, np.sum(moved**2, axis=0) / fold], period / 2, axis=-1
        )
        size = envelope(stack).max(axis=0, keepdims=True)
        place = envelope_peaks(size, period, self.min_energy)[1]
        at = np.rint(place).astype(int)
        semblance = power / np.maximum(energy, 1e-300)
        best = np.argmax(power[:, at], axis=0)
        inner = np.clip(best, 1, 2 * side - 1)
        ratio = ratios[inner] + self.deviation / side * vertex(
            power[inner - 1, at], power[inner, at], power[inner + 1, at]
        )
        z, far = axis.start + axis.step * place, np.max(half[:, None] * live[:, at], axis=0)
        moveout = np.sqrt(np.maximum((z - ground) ** 2 + (ratio**2 - 1) * far**2, 0)) - (z - ground)
        flatness = power[side, at] / np.maximum(power[best, at], 1e-300)
        good = (best == inner) & (fold[at] >= _FEWEST_TRACES)
        good &= semblance[best, at] >= self.min_semblance
        return np.c_[z, ratio, moveout, flatness, semblance[best, at]][good]
