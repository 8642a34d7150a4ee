"""Errors from the scatter of repeated inversions."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, Field, Grid
from seisproj.methods.resolution._base import Appraisal, Repeat

Errors = Annotated[Grid, "The standard `error` of the inverted velocity, and `relative_error`."]


class Resampling(Appraisal):
    """Inversions of altered picks, each from the start model."""

    retrace: bool = Field(
        True, description="Without it, every trial keeps the final rays, which is much faster."
    )
    seed: int = Field(0, ge=0, description="Chooses what is random.")

    def prepared(self, context: Context) -> Repeat:
        repeat = self.repeated(context)
        if self.retrace:
            return repeat
        return replace(repeat, rays=repeat.response(repeat.velocity, context.map))

    def errors(self, repeat: Repeat, error: Array, context: Context) -> Grid:
        fields = {"error": error, "relative_error": error / repeat.velocity}
        grid = self.published(repeat.problem, fields, {"error": "m/s"})
        if (covered := grid["relative_error"][self.tomography.model["coverage"] > 0]).size:
            context.measure("Median error where rays pass", 100 * float(np.nanmedian(covered)), "%")
        return grid
