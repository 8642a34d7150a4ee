"""A horizon that is written out."""

from typing import Any

import numpy as np
from pydantic import model_validator

from seisproj.methods import Context, Field
from seisproj.methods.horizons._horizon import Horizon
from seisproj.methods.interpretation._base import (
    DomainKey,
    Interpretation,
    On,
    Point,
    as_array,
    placed,
    settled_domain,
    with_domain,
)


class Points(Interpretation):
    """A horizon through listed points, straight between them."""

    example = """
        on = "stack"
        points = [["0 km", "0.82 s"], ["4 km", "0.95 s"]]
        confidence = "high"
    """

    on: On = None
    points: list[Point] = Field(
        min_length=2,
        description="[x, time] or [x, z] on a section; with y between them on the map.",
    )
    domain: DomainKey = None

    @model_validator(mode="before")
    @classmethod
    def _domain_of_the_points(cls, given: Any) -> Any:
        return with_domain(given, "points")

    def run(self, context: Context) -> Horizon:
        points = as_array(self.points)
        points = points[np.argsort(points[:, 0], kind="stable")] if points.shape[1] == 2 else points
        return self.signed(placed(points, settled_domain(self.domain, self.on), self.on), context)
