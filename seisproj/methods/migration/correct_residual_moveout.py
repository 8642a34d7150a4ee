"""Flattening image gathers."""

from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, Input, Method, Table, Traces
from seisproj.methods.migration._moveout import flattened, image_gathers


class CorrectResidualMoveout(Method):
    """Flatten image gathers along z(h)² = z₀² + (γ² - 1) h², ready for `stack`.

    γ is interpolated between the picks, and is the median of five neighbouring picked gathers.
    Events stay at their zero-offset depth: this sharpens an image, and corrects no depth.
    """

    citation = "Al-Yahya (1989); Dümmong (2010), section 6.3.1"
    example = """
        traces = "image.gathers"
        picks = "moveout"
    """

    traces: Input[Traces] = Field(description="The image gathers of `kirchhoff_depth`.")
    picks: Input[Table] = Field(description="`x`, `z` and `ratio`, from `pick_residual_moveout`.")

    def run(self, context: Context) -> Annotated[Traces, "The flattened gathers."]:
        from scipy.ndimage import median_filter

        traces, picks, cmps = self.traces, self.picks, image_gathers(self.traces)
        names = ("x", "z", "ratio")
        if not (len(picks) and all(n in picks and np.isfinite(picks[n]).all() for n in names)):
            raise DataError("there are no picks of x, z and ratio. Name a pick_residual_moveout.")
        picks = picks.take(np.argsort(picks["z"], kind="stable"))
        groups, places = picks.groups("x"), np.unique(picks["x"])
        ratios = [np.interp(traces.axis.values, picks["z"][g], picks["ratio"][g]) for g in groups]
        field = median_filter(np.array(ratios), (5, 1), mode="nearest")
        x, ground = np.empty(len(traces)), np.empty(len(traces))
        for rows, at, level in zip(cmps.rows, cmps.x, cmps.z, strict=True):
            x[rows], ground[rows] = at, level

        def compute(rows: Array) -> Array:
            low, share = divmod(np.interp(x[rows[0]], places, np.arange(len(places))), 1)
            ratio = (1 - share) * field[int(low)] + share * field[min(int(low) + 1, len(field) - 1)]
            return flattened(traces.take(rows), ground[rows[0]], ratio)

        return Traces.computed(compute, traces.axis, traces.headers, traces.line, cmps.rows)
