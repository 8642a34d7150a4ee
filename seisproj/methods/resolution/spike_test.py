"""The recovery of single anomalies."""

from functools import reduce
from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, Length
from seisproj.methods.resolution._recovery import Recovered, Recovery
from seisproj.methods.tomography._problem import Problem

Point = Annotated[tuple[Length, ...], Field(min_length=2, max_length=3)]


class SpikeTest(Recovery):
    """How a tomography would weaken and smear single anomalies at chosen places.

    Each is a Gaussian that has half its amplitude at half its `size` from its centre. The test is
    that of `checkerboard_test`; resolvability is NULL away from the anomalies.
    """

    example = """
        tomography = "tomo"
        points = [["0 km", "5 km", "1 km"]]
    """

    points: list[Point] = Field(
        min_length=1, description="Centres, as [x, depth] in a section or [x, y, depth]."
    )
    slow: bool = Field(False, description="Slow anomalies, which first arrivals tend to go around.")

    def run(self, context: Context) -> Recovered:
        return self.recover(context)

    def patterns(self, problem: Problem, sizes: Array) -> list[Array]:
        axes, total = problem.mesh.axes, np.zeros(problem.mesh.shape)
        for number, point in enumerate(self.points, 1):
            if len(point) != len(axes):
                wanted = "[x, depth]" if len(axes) == 2 else "[x, y, depth]"
                raise DataError(f"point {number} must be {wanted} for this tomography.")
            centre = point if len(axes) == 2 else problem.layout.placement.own(np.array([point]))[0]
            parts = zip(axes, centre, sizes, strict=True)
            spike = reduce(
                np.multiply.outer, [0.5 ** (2 * (n - at) / s) ** 2 for n, at, s in parts]
            )
            if spike.max() < 0.25:
                raise DataError(
                    f"point {number} lies outside the model, or between its nodes. Check it, "
                    'or raise "size" and "height".'
                )
            total = np.maximum(total, spike)
        return [-total if self.slow else total]
