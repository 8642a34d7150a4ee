"""One velocity everywhere."""

import numpy as np

from seisproj.methods import Context, Field
from seisproj.methods.velocity._model import DepthModel, Model, PVelocity, RockDensity, SVelocity


class Constant(DepthModel):
    """A uniform medium."""

    example = """
        velocity = "1500 m/s"
    """

    velocity: PVelocity = Field(description="P velocity.")
    vs: SVelocity | None = Field(None, description="S velocity.")
    density: RockDensity | None = Field(None, description="Density.")

    def run(self, context: Context) -> Model:
        axes = {self.vertical: np.zeros(1)}
        return self.model(context, axes, velocity=self.velocity, vs=self.vs, density=self.density)
