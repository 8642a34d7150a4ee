"""What the kinds of velocity model share."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from seisproj.data import Array
from seisproj.methods import Context, DataError, Density, Field, Grid, Method, Velocity

PVelocity = Annotated[Velocity, Field(gt=0)]
SVelocity = Annotated[Velocity, Field(ge=0)]
RockDensity = Annotated[Density, Field(gt=0)]
Model = Annotated[Grid, "`velocity`, and `vs` and `density` if they are given."]

# Bounds on the P velocity of anything that a seismic survey meets.
SLOWEST, FASTEST = 20.0, 20_000.0
# Below this ratio the bulk modulus would be negative.
LEAST_VP_VS = 2 / np.sqrt(3)


class DepthModel(Method):
    """A model in depth."""

    depth_from: Literal["surface", "datum"] = Field(
        "surface",
        description="Whether depths hang from the ground, and the axis is `depth`; or from the "
        "datum, and it is `z`.",
    )
    vp_vs: float | None = Field(
        None, gt=LEAST_VP_VS, description="Gives the S velocity wherever `vs` is not set."
    )

    @property
    def vertical(self) -> str:
        return "depth" if self.depth_from == "surface" else "z"

    def model(self, context: Context, axes: dict[str, Array], **given: object) -> Grid:
        """A grid of those of `velocity`, `vs` and `density` that are not None."""
        shape = tuple(map(len, axes.values()))
        fields = {
            name: np.broadcast_to(np.asarray(values, dtype=float), shape).copy()
            for name, values in given.items()
            if values is not None
        }
        if "vs" not in fields and self.vp_vs:
            fields["vs"] = fields["velocity"] / self.vp_vs
        return plausible(Grid(axes, fields), context)


class Listed(DepthModel):
    """A model whose parameters are lists with a value for each depth."""

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        lists = {name: values for name, values in self if isinstance(values, list)}
        for name, values in lists.items():
            if len(values) != len(lists["depth"]):
                raise ValueError(
                    f"depth has {len(lists['depth'])} values but {name} has {len(values)}."
                )
        if np.any(np.diff(lists["depth"]) < 0):
            raise ValueError("the depths must increase.")
        return self


def plausible(grid: Grid, context: Context) -> Grid:
    """The grid, unless its values can only be in the wrong unit or in the wrong order."""
    velocity = grid["velocity"]
    low, high = np.nanmin(velocity), np.nanmax(velocity)
    if low <= 0:
        raise DataError(f"the velocity falls to {low:g} m/s. Check the gradients.")
    if high < SLOWEST:
        raise DataError(
            f"the velocities are at most {high:g} m/s. If they are km/s, say so: "
            f'"{high:g} km/s", or "velocity (km/s)" in a file.'
        )
    if high > FASTEST:
        context.warn(f"the velocity reaches {high:,.0f} m/s, which no rock does. Check its unit.")
    if "vs" in grid and np.any(grid["vs"] * LEAST_VP_VS >= velocity):
        raise DataError("vs must be below 0.866 times the P velocity everywhere; check both.")
    if "density" in grid and np.nanmax(grid["density"]) < 30:
        raise DataError('the densities are below 30 kg/m³. If they are g/cm³, write "2.3 g/cm^3".')
    return grid


def stepped(depth: Array) -> Array:
    """Depths that ascend: of two that are equal, the first moves up by a millimetre."""
    nodes = np.array(depth, dtype=float)
    nodes[:-1] -= 1e-3 * (np.diff(nodes) == 0)
    if np.any(np.diff(nodes) <= 0):
        raise DataError("a depth may stand twice, to make a step, but layers need some thickness.")
    return nodes


def gradient_reach(velocity: float, gradient: float) -> float:
    """How far a gradient is followed: until no rock is so fast, or to a tenth of the velocity."""
    limit = max(FASTEST, 2 * velocity) if gradient > 0 else velocity / 10
    return (limit - velocity) / gradient
