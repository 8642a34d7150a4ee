"""Flat layers."""

import numpy as np

from seisproj.methods import Context, Field, Gradient, Length
from seisproj.methods.velocity._model import (
    Listed,
    Model,
    PVelocity,
    RockDensity,
    SVelocity,
    gradient_reach,
    stepped,
)


class Layers(Listed):
    """Flat layers, each with its own velocity. The last has no base."""

    example = """
        depth = ["0 m", "8 m", "30 m"]
        velocity = ["450 m/s", "1600 m/s", "3200 m/s"]
    """

    depth: list[Length] = Field(min_length=1, description="The top of each layer.")
    velocity: list[PVelocity] = Field(description="P velocity at the top of each.")
    gradient: list[Gradient] | None = Field(None, description="Its increase within each.")
    vs: list[SVelocity] | None = Field(None, description="S velocity of each.")
    density: list[RockDensity] | None = Field(None, description="Density of each.")

    def run(self, context: Context) -> Model:
        tops = np.array(self.depth)
        gradient = np.array(self.gradient or np.zeros(len(tops)))
        last = max(np.ptp(tops) / 2, 1.0)
        if gradient[-1]:
            last = gradient_reach(self.velocity[-1], gradient[-1])
        thickness = np.r_[np.diff(tops), last]
        depth = np.column_stack([tops, np.r_[tops[1:], tops[-1] + last]]).ravel()
        velocity = np.column_stack([self.velocity, self.velocity + gradient * thickness])
        return self.model(
            context,
            {self.vertical: stepped(depth)},
            velocity=np.round(velocity.ravel(), 9),
            vs=np.repeat(self.vs, 2) if self.vs else None,
            density=np.repeat(self.density, 2) if self.density else None,
        )
