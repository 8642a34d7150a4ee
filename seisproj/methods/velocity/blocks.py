"""A model built from shapes."""

from typing import Self

import numpy as np
from pydantic import model_validator

from seisproj.data import Array
from seisproj.methods import Context, Field, Gradient, GridSpec
from seisproj.methods.velocity._bodies import Body, DepthFunction, value_along
from seisproj.methods.velocity._model import DepthModel, Model, PVelocity, RockDensity, SVelocity


class Blocks(DepthModel):
    """A background with layers, boxes, polygons, fault zones and scatterers drawn over it in turn.

    The model is 3-D if its grid has `y`, and else a section at y = 0. Every `z` here is measured as
    `depth_from` says. A node whose cell an edge crosses gets the mean slowness of that cell, so
    edges need not fall on nodes. Across a `transition`, properties change linearly.
    """

    example = """
        grid = { x = ["0 m", "500 m"], z = ["0 m", "100 m"], step = "1 m" }
        velocity = "600 m/s"
        gradient = "10 1/s"
        bodies = [
            { shape = "layer", top = [["0 m", "20 m"], ["500 m", "35 m"]], velocity = "2400 m/s" },
            { shape = "box", x = ["240 m", "260 m"], velocity = "900 m/s", transition = "5 m" },
        ]
    """

    grid: GridSpec = Field(description="The nodes of the model.")
    velocity: PVelocity | DepthFunction = Field(
        description="The background's P velocity at x = 0 and zero depth; or [z, velocity] pairs."
    )
    gradient: Gradient = Field(0.0, description="Its increase with depth.")
    lateral_gradient: Gradient = Field(0.0, description="Its increase with x.")
    vs: SVelocity | None = Field(None, description="The background's S velocity.")
    density: RockDensity | None = Field(None, description="The background's density.")
    bodies: list[Body] = Field([], description="The shapes. A later one covers an earlier one.")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for axis in "xyz" if self.grid.y else "xz":
            if getattr(self.grid, axis) is None or getattr(self.grid.step, axis) is None:
                raise ValueError(f"the grid needs its extent and its step along {axis}.")
        if self.density is None and any(body.density for body in self.bodies):
            raise ValueError("a body has a density, so the background needs one too.")
        if self.vs is None and not self.vp_vs and any(b.vs is not None for b in self.bodies):
            raise ValueError("a body has a vs, so the background needs vs or vp_vs too.")
        return self

    def run(self, context: Context) -> Model:
        axes = {axis: self.grid.nodes(axis) for axis in ("xyz" if self.grid.y else "xz")}
        steps = {axis: getattr(self.grid.step, axis) for axis in axes}
        at = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True), strict=True))
        # The outermost cells are halves, so a body that ends with the grid fills them.
        centres = {"y": np.array(0.0)} | {
            axis: np.clip(at[axis], nodes[0] + steps[axis] / 2, nodes[-1] - steps[axis] / 2)
            for axis, nodes in axes.items()
        }
        background = value_along(self.velocity, at["z"]) + self.gradient * at["z"]
        background = background + self.lateral_gradient * at["x"]
        fields = self._properties(background, self.vs, self.density)
        for number, body in enumerate(self.bodies, start=1):
            share = body.share(centres, steps)
            if not share.any():
                context.warn(
                    f"body {body.name or number} lies outside the grid, so it is not there."
                )
            velocity = None
            if body.velocity is not None:
                velocity = value_along(body.velocity, at["z"]) + body.gradient * at["z"]
            for name, inside in self._properties(velocity, body.vs, body.density).items():
                is_sharp = name != "density" and body.transition <= max(steps.values())
                fields[name] = _mix(fields[name], inside, share, is_sharp)
        axes[self.vertical] = axes.pop("z")
        return self.model(context, axes, **fields)

    def _properties(
        self, velocity: Array | None, vs: Array | float | None, density: float | None
    ) -> dict[str, Array]:
        if vs is None and velocity is not None and self.vp_vs:
            vs = velocity / self.vp_vs
        given = {"velocity": velocity, "vs": vs, "density": density}
        return {name: np.asarray(values) for name, values in given.items() if values is not None}


def _mix(outside: Array, inside: Array, share: Array, by_slowness: bool) -> Array:
    if not by_slowness:
        return outside + share * (inside - outside)
    # At the edge of a fluid the mean shear slowness is infinite, and vs is 0.
    mixed = outside * inside / np.maximum(share * outside + (1 - share) * inside, 1e-300)
    return np.where(share <= 1e-9, outside, np.where(share >= 1 - 1e-9, inside, mixed))
