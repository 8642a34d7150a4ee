"""A horizon from time to depth, or back."""

from typing import Annotated

import numpy as np

from seisproj.methods import Context, DataError, Field, Grid, Input, Length, Method, Table
from seisproj.methods.interpretation._base import level_of
from seisproj.methods.migration._models import depth_reached, require_depth_model, vertical_times


class ConvertHorizon(Method):
    """Turn the `time` of a horizon on one line into `z`, or its `z` into `time`.

    The two-way time is t = 2 ∫ dz / v straight down from `datum`.
    """

    citation = "Yilmaz (2001), chapter 9"
    example = """
        horizon = "top_salt"
        velocity = "nip"
    """

    horizon: Input[Table] = Field(description="A horizon or a fault, in time or in depth.")
    velocity: Input[Grid] = Field(description="Interval velocities in depth.")
    datum: Length = Field(0.0, description="The z of time zero.")

    def run(self, context: Context) -> Annotated[Table, "The same rows, in the other domain."]:
        table, model, level = self.horizon, self.velocity, level_of(self.horizon)
        require_depth_model(model)
        x, given = table["x"].astype(float), table[level].astype(float)
        if not np.all(given >= (0 if level == "time" else self.datum)):
            raise DataError("part of the horizon is NULL or above the datum. Check `datum`.")
        ground, depth = np.full(len(x), self.datum), given.max() - self.datum
        if level == "time":
            depth = 1.1 * depth_reached(model, table.line, x, ground, given.max()).max()
        z, time = vertical_times(model, table.line, x, ground, depth)
        rows = zip(given, *((time, z) if level == "time" else (z, time)), strict=True)
        found = {"z" if level == "time" else "time": np.array([np.interp(*row) for row in rows])}
        return table.without(level).with_columns(None, **found)
