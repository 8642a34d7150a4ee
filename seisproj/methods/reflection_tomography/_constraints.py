"""Velocities that a reflection tomography must keep: a water layer, and wells."""

from typing import TYPE_CHECKING

import numpy as np

from seisproj.methods import DataError, Table
from seisproj.methods.interpretation._base import level_at, level_of

if TYPE_CHECKING:
    from seisproj.kernels.gauss_newton import Penalty
    from seisproj.kernels.splines import Surface


def constraints(
    model: "Surface", known: Table | None, water_bottom: Table | None, water_velocity: float
) -> "list[Penalty]":
    """The fixed penalty that holds the model to what is known; none if nothing is."""
    from scipy import sparse
    from scipy.sparse.linalg import lsqr

    from seisproj.kernels.gauss_newton import Penalty

    rows = [np.empty((0, 4))]
    if known is not None:
        if not all(name in known for name in ("x", "z", "velocity")):
            raise DataError("`known` needs the columns x, z and velocity.")
        x, z, speed = (known[name].astype(float) for name in ("x", "z", "velocity"))
        error = known.get("error", np.nan).astype(float)
        rows.append(np.c_[x, z, speed, np.where(np.isnan(error), 0.005 * speed, error)])
        if not (np.isfinite(rows[-1]).all() and (rows[-1][:, 2:] > 0).all()):
            raise DataError("each row of `known` needs a place, and a velocity above 0.")
    if water_bottom is not None:
        x, z = (np.linspace(k.start, k.end, 2 * k.cells + 1) for k in (model.x, model.z))
        floor = level_at(water_bottom, x)
        if np.isnan(floor).all():
            raise DataError("`water_bottom` does not reach into the grid. Check its x.")
        floor = np.interp(x, x[~np.isnan(floor)], floor[~np.isnan(floor)])
        floor *= water_velocity / 2 if level_of(water_bottom) == "time" else 1
        # A smooth model needs the last half cell to begin the step at the sea floor.
        i, j = np.nonzero(z <= np.maximum(floor - model.z.step / 2, z[0])[:, None])
        rows.append(np.c_[x[i], z[j], np.outer(0 * i + water_velocity, [1, 0.002])])
    x, z, speed, error = np.vstack(rows).T
    inside = (x >= model.x.start) & (x <= model.x.end) & (z <= model.z.end)
    if not inside.any():
        if len(x):
            raise DataError("no row of `known` lies within the grid. Check their x and z.")
        return []
    operator = sparse.diags_array(1 / error[inside]) @ model.basis(x[inside], z[inside])
    # A penalty compares with a model: any that has the known velocities will do.
    target = lsqr(operator, (speed / error)[inside], atol=1e-10, btol=1e-10)[0]
    return [Penalty(operator, target, fixed=True)]
