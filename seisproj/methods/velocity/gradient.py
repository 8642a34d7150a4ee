"""Velocity that grows evenly with depth."""

import numpy as np

from seisproj import methods
from seisproj.methods import Context, Field
from seisproj.methods.velocity._model import (
    DepthModel,
    Model,
    PVelocity,
    RockDensity,
    gradient_reach,
)


class Gradient(DepthModel):
    """v = velocity + gradient × depth.

    It levels off at 20 km/s, or at a tenth of `velocity`. Measured from the datum, it also
    continues upward.
    """

    example = """
        velocity = "800 m/s"
        gradient = "12 1/s"
    """

    velocity: PVelocity = Field(description="P velocity at zero depth.")
    gradient: methods.Gradient = Field(description="Its increase with depth.")
    density: RockDensity | None = Field(None, description="Density.")

    def run(self, context: Context) -> Model:
        depth = [0.0]
        if self.gradient:
            depth.append(gradient_reach(self.velocity, self.gradient))
        if self.gradient and self.depth_from == "datum":
            depth.insert(0, -gradient_reach(self.velocity, -self.gradient))
        nodes = np.array(depth)
        velocity = np.round(self.velocity + self.gradient * nodes, 9)
        return self.model(context, {self.vertical: nodes}, velocity=velocity, density=self.density)
