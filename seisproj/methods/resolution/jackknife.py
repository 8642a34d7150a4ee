"""Errors from leaving picks out."""

from functools import partial
from typing import Literal

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field
from seisproj.methods.resolution._base import Repeat
from seisproj.methods.resolution._resampling import Errors, Resampling

# An error this many times as large takes a pick out of the inversion.
_LEFT_OUT = 1e6


class Jackknife(Resampling):
    """How much a tomogram depends on any part of its picks, from inversions that leave one out.

    For g parts, the error is √((g - 1) / g Σ (v - mean v)²). It needs no knowledge of the noise.
    Like a bootstrap error, it leaves out what the smoothing blurs.
    """

    example = """
        tomography = "tomo"
    """

    trials: int = Field(10, ge=3, le=10_000, description="Into how many parts the picks are dealt.")
    leave_out: Literal["picks", "shots"] = Field(
        "picks", description="Whole shots also show errors that all picks of a shot share."
    )

    def run(self, context: Context) -> Errors:
        repeat = self.prepared(context)
        unit = np.arange(len(repeat.noise))
        if self.leave_out == "shots":
            for number, rows in enumerate(repeat.problem.layout.gathers):
                unit[rows] = number
        if (count := min(self.trials, int(unit.max()) + 1)) < 3:
            raise DataError(f'there are only {count} shots. Set leave_out = "picks".')
        part = np.random.default_rng(self.seed).permutation(unit.max() + 1)[unit] % count
        work = partial(_trial, repeat, np.array(self.tomography.residuals["observed"]), part)
        found = list(context.map(work, range(count), "parts left out"))
        return self.errors(repeat, np.sqrt(count - 1) * np.std(found, axis=0), context)


def _trial(repeat: Repeat, times: Array, part: Array, missing: int) -> Array:
    errors = repeat.problem.errors * np.where(part == missing, _LEFT_OUT, 1)
    return repeat.invert(times, errors=errors)
