"""Velocities at listed depths."""

import numpy as np

from seisproj.methods import Context, Field, Length
from seisproj.methods.velocity._model import (
    Listed,
    Model,
    PVelocity,
    RockDensity,
    SVelocity,
    stepped,
)


class Profile(Listed):
    """Velocity that is linear between listed depths, and constant beyond them.

    A depth that stands twice makes a step.
    """

    example = """
        depth = ["0 km", "2 km", "10 km"]
        velocity = ["2.7 km/s", "4.5 km/s", "6.2 km/s"]
    """

    depth: list[Length] = Field(min_length=1, description="Increasing depths.")
    velocity: list[PVelocity] = Field(description="P velocity at each.")
    vs: list[SVelocity] | None = Field(None, description="S velocity at each.")
    density: list[RockDensity] | None = Field(None, description="Density at each.")

    def run(self, context: Context) -> Model:
        axes = {self.vertical: stepped(np.array(self.depth))}
        return self.model(context, axes, velocity=self.velocity, vs=self.vs, density=self.density)
