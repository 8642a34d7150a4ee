"""Errors from replicas of the picks."""

from dataclasses import replace
from functools import partial

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, Field, Time
from seisproj.methods.resolution._base import Repeat
from seisproj.methods.resolution._resampling import Errors, Resampling


class Bootstrap(Resampling):
    """How much of a tomogram is noise: the scatter of inversions of its own times, made noisy.

    It leaves out what the smoothing blurs, and is small where there are no rays. So read it
    together with a measure of resolution.
    """

    example = """
        tomography = "tomo"
    """

    trials: int = Field(
        20, ge=3, le=10_000, description="How many replicas. 20 give an error to about 16%."
    )
    noise: Time | None = Field(
        None, gt=0, description="Default: the picks' errors, raised to the misfit if that is more."
    )

    def run(self, context: Context) -> Errors:
        repeat = self.prepared(context)
        if self.noise is not None:
            repeat = replace(repeat, noise=np.full(len(repeat.noise), self.noise))
        work = partial(_trial, repeat, np.array(self.tomography.residuals["predicted"]))
        found = context.map(work, [(self.seed, trial) for trial in range(self.trials)], "replicas")
        return self.errors(repeat, np.std(list(found), axis=0, ddof=1), context)


def _trial(repeat: Repeat, times: Array, seed: tuple[int, int]) -> Array:
    return repeat.invert(repeat.noisy(times, seed))
