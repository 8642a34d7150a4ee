"""The shapes that a `blocks` model is built from, each as a signed distance from its edge."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from seisproj.data import Array
from seisproj.data.errors import listing
from seisproj.methods import Angle, DataError, Field, Gradient, Length, Line, Parameters, Range
from seisproj.methods.velocity._model import PVelocity, RockDensity, SVelocity

Points = Annotated[list[tuple[Length, Length]], Field(min_length=2)]


def _descends(pairs: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if np.any(np.diff([z for z, _ in pairs]) <= 0):
        raise ValueError("the depths of [z, velocity] pairs must increase.")
    return pairs


DepthFunction = Annotated[
    list[tuple[Length, PVelocity]], Field(min_length=1), AfterValidator(_descends)
]
Size = Annotated[Length, Field(gt=0)]

# For each shape: the keys that it needs, and those that it may also have.
_KEYS = {
    "layer": ({"top"}, {"base", "x", "y"}),
    "box": (set(), {"x", "y", "z"}),
    "polygon": ({"points"}, {"y"}),
    "zone": ({"points", "width"}, {"z", "dip"}),
    "scatterers": ({"x", "z", "count", "size"}, {"y", "seed"}),
}


class Body(Parameters):
    """A part of a model with properties of its own. Those that it does not set show through."""

    shape: Literal["layer", "box", "polygon", "zone", "scatterers"] = Field(
        description="A layer under `top`; a box within `x`, `y` and `z`; a polygon in section; a "
        "zone along a trace on the map; or round scatterers strewn within a box."
    )
    name: str = Field("", description="For messages.")
    velocity: PVelocity | DepthFunction | None = Field(
        None, description="P velocity, at zero depth if it grows; or [z, velocity] pairs."
    )
    gradient: Gradient = Field(0.0, description="The increase of `velocity` with depth.")
    vs: SVelocity | None = Field(None, description="S velocity.")
    density: RockDensity | None = Field(None, description="Density.")
    transition: Length = Field(
        0.0, ge=0, description="The width, centred on the edge, over which properties change."
    )
    top: Length | Points | None = Field(
        None, description="A layer's top: a depth, or [x, z] pairs."
    )
    base: Length | Points | None = Field(None, description="Its base. Default: none.")
    x: Range[Length] | None = Field(None, description="The body's extent. Default: no limit.")
    y: Range[Length] | None = Field(None, description="The body's extent. Default: no limit.")
    z: Range[Length] | None = Field(None, description="The body's extent. Default: no limit.")
    points: Points | None = Field(
        None, description="A polygon's corners as [x, z], or a zone's trace as [x, y]."
    )
    width: Size | None = Field(None, description="A zone's horizontal width.")
    dip: Angle | None = Field(
        None, gt=0, lt=180, description="A zone's dip to the right of its trace. Default: 90°."
    )
    count: int | None = Field(None, ge=1, le=100_000, description="How many scatterers.")
    size: Size | None = Field(None, description="The diameter of each.")
    seed: int | None = Field(None, ge=0, description="Chooses where they lie. Default: 0.")

    @model_validator(mode="after")
    def _has_the_keys_of_its_shape(self) -> Self:
        needed, optional = _KEYS[self.shape]
        outline = set().union(*(a | b for a, b in _KEYS.values()))
        given = {name for name in outline if getattr(self, name) is not None}
        if missing := needed - given:
            raise ValueError(f'shape = "{self.shape}" needs {listing(sorted(missing))}.')
        if extra := given - needed - optional:
            raise ValueError(f'shape = "{self.shape}" takes no {listing(sorted(extra))}.')
        if (self.velocity, self.vs, self.density) == (None, None, None):
            raise ValueError("give the body a velocity, a vs or a density.")
        if self.gradient and self.velocity is None:
            raise ValueError("a gradient needs the velocity that it starts from.")
        if self.shape == "polygon" and len(self.points or ()) < 3:
            raise ValueError("a polygon needs at least three points.")
        for edge in (self.top, self.base):
            if isinstance(edge, list) and np.any(np.diff([x for x, _ in edge]) < 0):
                raise ValueError("the points of a layer's top and base must be in order of x.")
        return self

    def share(self, at: Mapping[str, Array], steps: Mapping[str, float]) -> Array:
        """How much of each node's cell the body takes, from 0 to 1.

        `at` has x, y and z, shaped to broadcast, and `steps` the spacing of the model's own axes.
        """

        def ramp(inside: Array, *across: str) -> Array:
            cell = np.mean([steps[axis] for axis in across if axis in steps] or [1e-9])
            return np.clip(0.5 + inside / max(self.transition, cell), 0, 1)

        def between(axis: str, low: Array | float, high: Array | float) -> Array:
            return np.maximum(ramp(at[axis] - low, axis) - ramp(at[axis] - high, axis), 0)

        if self.shape == "scatterers":
            return self._scatterers(at, steps)
        share = np.array(1.0)
        for axis in "xyz":
            if ends := getattr(self, axis):
                share = share * between(axis, *ends)
        if self.top is not None:
            base = np.inf if self.base is None else value_along(self.base, at["x"])
            return share * between("z", value_along(self.top, at["x"]), base)
        if self.shape == "polygon":
            return share * ramp(inside_polygon(np.array(self.points), at["x"], at["z"]), "x", "z")
        if self.width is not None:
            left = Line.through(*np.array(self.points).T).project(at["x"], at["y"])[1]
            left = left + at["z"] / np.tan(np.radians(self.dip or 90))
            half = self.width / 2
            return share * (ramp(left + half, "x", "y") - ramp(left - half, "x", "y"))
        return share

    def _scatterers(self, at: Mapping[str, Array], steps: Mapping[str, float]) -> Array:
        assert self.size is not None
        if "y" in steps and self.y is None:
            raise DataError("scatterers in a 3-D model need their extent in y.")
        cell, radius = max(steps.values()), self.size / 2
        if self.size < cell:
            raise DataError(
                f"scatterers of {self.size:g} m are smaller than the grid's step of {cell:g} m. "
                "Make them larger or the grid finer."
            )
        nodes = [at[axis].ravel() for axis in steps]
        low, high = np.array([getattr(self, axis) for axis in steps]).T
        edge = max(self.transition, cell)
        share = np.zeros([len(one) for one in nodes])
        for centre in np.random.default_rng(self.seed or 0).uniform(
            low, high, (self.count or 1, len(low))
        ):
            near = np.ix_(
                *(np.abs(n - c) < radius + edge for n, c in zip(nodes, centre, strict=True))
            )
            squares = sum((n[i] - c) ** 2 for n, i, c in zip(nodes, near, centre, strict=True))
            share[near] = np.maximum(
                share[near], np.clip(0.5 + (radius - np.sqrt(squares)) / edge, 0, 1)
            )
        return share


def value_along(given: float | list[tuple[float, float]], at: Array) -> Array | float:
    """A constant, or pairs joined by straight lines and level beyond their ends."""
    return np.interp(at, *np.array(given).T) if isinstance(given, list) else given


def inside_polygon(corners: Array, x: Array, z: Array) -> Array:
    """Distance from the outline, positive inside."""
    distance, is_inside = np.array(np.inf), np.array(False)
    for (x0, z0), (x1, z1) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        dx, dz = x1 - x0, z1 - z0
        if dx or dz:
            along = np.clip(((x - x0) * dx + (z - z0) * dz) / (dx * dx + dz * dz), 0, 1)
            distance = np.minimum(distance, np.hypot(x - x0 - along * dx, z - z0 - along * dz))
        if dz:
            is_inside = is_inside ^ (((z0 > z) != (z1 > z)) & (x < x0 + (z - z0) * dx / dz))
    return np.where(is_inside, distance, -distance)
