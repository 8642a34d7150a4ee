"""The velocity of the rock between two horizons, from any kind of model."""

import numpy as np

from seisproj.data import Array
from seisproj.data.sampling import outside, sample, sample_surface
from seisproj.methods import DataError, Grid, Table

_STEPS = 200


def interval_velocity(model: Grid, unit: Table, level: str) -> Array:
    """Thickness over vertical one-way time, at each row of `top` and `base`; NaN if unknown."""
    top, base = unit["top"], unit["base"]
    is_mapped = "y" in model.axes or (model.line is not None and model.line != unit.line)
    at = {"x": unit["map_x"], "y": unit["map_y"]} if is_mapped else {"x": unit["x"]}
    lateral = {name: nodes for name, nodes in model.axes.items() if name in "xy"}
    is_beyond = outside(Grid(lateral, {}, line=model.line), line=None, ground=None, **at)
    if is_beyond.all() and "time" not in model.axes:
        raise DataError("the unit and the model do not overlap.")
    ground = sample_surface(model, line=None, **at)

    def velocity(**down: Array) -> Array:
        return sample(model, "velocity", line=None, ground=ground, fill=True, **at, **down)

    if "time" in model.axes:
        if level != "time":
            raise DataError(
                "time and depth are mixed: the horizons are in depth, the model in time."
            )
        squares = velocity(time=base) ** 2 * base - velocity(time=top) ** 2 * top
        is_real = (base > top) & (squares > 0)
        return np.sqrt(np.where(is_real, squares, np.nan) / np.where(is_real, base - top, 1))
    if level == "z":
        shares = (np.arange(_STEPS) + 0.5) / _STEPS
        found = _STEPS / sum(1 / velocity(z=top + share * (base - top)) for share in shares)
    else:
        z, depths = ground, []
        for span in (top, base - top):
            for _ in range(_STEPS):
                half = span / (4 * _STEPS)
                z = z + 2 * half * velocity(z=z + half * velocity(z=z))
            depths.append(z)
        found = 2 * (depths[1] - depths[0]) / np.where(base > top, base - top, np.nan)
    return np.where((base > top) & ~is_beyond, found, np.nan)
