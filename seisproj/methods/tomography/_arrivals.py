"""The forward problem of a tomography: the picks that a model predicts."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from seisproj.data import Array
from seisproj.data.arrays import group_rows
from seisproj.methods import Context, DataError, Table
from seisproj.methods.tomography._layout import Layout

if TYPE_CHECKING:
    from seisproj.kernels.gauss_newton import Response
    from seisproj.kernels.terrain import PlainGrid, Section

MOST_RAYS_KEPT = 800
# Eikonal nodes for all shots, up to which the grid is made finer than the model; and for one shot.
CHEAP_NODES, MOST_NODES = 350_000, 20_000_000


@dataclass(frozen=True)
class _Fan:
    """The picks that share one solution of the eikonal equation."""

    rows: Array
    centre: Array
    ends: Array
    detours: Array


class Arrivals:
    """First arrivals for a model of ln(velocity) at the nodes of a section."""

    def __init__(self, section: "Section", layout: Layout, context: Context) -> None:
        self.section, self.layout, self.context = section, layout, context
        centres, ends, detours = layout.source, layout.receiver, layout.detours
        # By reciprocity, rays may start from whichever end has fewer stations.
        if len(np.unique(ends, axis=0)) < len(np.unique(centres, axis=0)):
            centres, ends = ends, centres
        groups = group_rows(list(centres.T))
        self.fans = [_Fan(rows, centres[rows[0]], ends[rows], detours[rows]) for rows in groups]
        self.order = np.argsort(np.concatenate(groups))
        step = np.array([section.x[1] - section.x[0], section.depth[1]])
        nodes = np.ptp(section.x) * (np.ptp(section.ground_z) + section.depth[-1]) / step.prod()
        if nodes > MOST_NODES:
            raise DataError(
                f"rays would be traced on {nodes:.2g} nodes, and the limit is {MOST_NODES:.0e}. "
                'Raise "spacing" or lower "depth", and check the elevations of the stations.'
            )
        self.step = step / np.clip(np.sqrt(CHEAP_NODES / (nodes * len(self.fans))), 1, 2)

    def _grids(self, model: Array, finer: int = 1) -> tuple[Array, "PlainGrid"]:
        from seisproj.kernels.terrain import plain_grid

        velocity = np.exp(model).reshape(self.section.shape)
        return velocity, plain_grid(self.section, velocity, self.step / finer)

    def __call__(self, model: Array) -> "Response":
        from scipy import sparse

        from seisproj.kernels.gauss_newton import Response

        work = partial(_shoot, self.section, *self._grids(model))
        times, rows = zip(*self.context.map(work, self.fans, "rays"), strict=True)
        return Response(
            np.concatenate(times)[self.order],
            lambda: sparse.vstack(rows, format="csr")[self.order],
        )

    def inaccuracy(self, model: Array, predicted: Array) -> float:
        """The RMS change in the predicted times of a few shots when the grid is twice as fine."""
        fans = self.fans[len(self.fans) // 6 :: max(1, len(self.fans) // 3)]
        work = partial(_shoot, self.section, *self._grids(model, finer=2))
        found = zip(fans, self.context.map(work, fans, "checking rays"), strict=True)
        change = np.concatenate([times - predicted[fan.rows] for fan, (times, _) in found])
        return float(np.sqrt(np.mean(change**2)))

    def rays(self, model: Array) -> Table:
        """The paths of an even sample of the picks, which `pick` numbers from 0."""
        grid = self._grids(model)[1]
        every = -(-len(self.order) // MOST_RAYS_KEPT)
        picks, paths = [], []
        for number, fan in enumerate(self.fans):
            chosen = slice(number % every, None, every)
            if len(fan.rows[chosen]):
                rays = grid.rays(fan.centre, fan.ends[chosen])
                picks.append(np.repeat(fan.rows[chosen], np.diff(rays.starts)))
                paths.append(rays.points)
        pick, (x, z) = np.concatenate(picks), np.vstack(paths).T
        z = np.maximum(z, self.section.ground(x))
        return Table(
            {"pick": pick, "point": np.arange(len(x)), "x": x, "z": z}, line=self.layout.line
        )


def _shoot(section: "Section", velocity: Array, grid: "PlainGrid", fan: _Fan) -> tuple[Array, Any]:
    from seisproj.kernels.terrain import integrate

    return integrate(section, velocity, grid.rays(fan.centre, fan.ends), fan.detours)
