"""Soundings along a line as the data of an inversion, and the section that is to explain them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from seisproj.data import Array
from seisproj.data.errors import listing
from seisproj.methods import Context, DataError, Line, Table
from seisproj.methods.magnetotellurics import _meshes
from seisproj.methods.magnetotellurics._impedances import Impedances, turned

if TYPE_CHECKING:
    from seisproj.kernels.induction import Mesh

MODES = ("te", "tm")


@dataclass(frozen=True)
class Profile:
    """A row for each station, frequency and mode.

    `rows` has `station`, `x` along the line, `frequency` and `mode`. `observed` is ln Z, and
    `error` that of its real and its imaginary part alike, or NaN.
    """

    line: Line
    ground: float
    rows: Table
    observed: Array
    error: Array

    @classmethod
    def of(
        cls, table: Impedances, strike: float | None, modes: tuple[str, ...], context: Context
    ) -> Self:
        x, y = table.get("x", np.nan), table.get("y", np.nan)
        if np.isnan(x + y).any():
            raise DataError(
                f"{listing(np.unique(table['station'][np.isnan(x + y)]))} has no position."
            )
        places = np.unique(np.column_stack([x, y]), axis=0)
        if len(places) < 3:
            raise DataError(
                f"a section needs stations at three places or more, and has {len(places)}."
            )
        north, line = context.frame.north(*places.mean(axis=0)), Line.fit(*places.T)
        if strike is None:
            heading = np.degrees(np.arctan2(np.diff(line.map_x)[0], np.diff(line.map_y)[0]))
            strike = round(float(heading + north) % 180 - 90, 1)
            context.used("strike", strike)
        across = np.array([np.cos(np.radians(strike - north)), -np.sin(np.radians(strike - north))])
        across = Line.direction(np.round(across[None], 12))
        along = (places - places.mean(axis=0)) @ across
        if np.ptp(along) < 0.5 * np.ptp(line.distances):
            raise DataError(
                f"the stations lie nearly along the strike of {strike:g}°. Try it ± 90°."
            )
        line = Line.through(*(places.mean(axis=0) + np.outer([along.min(), along.max()], across)).T)

        impedance, error, is_turned = turned(*table.tensors(), strike - table["rotation"])
        if not is_turned.all():
            context.warn(f"{np.sum(~is_turned)} tensors cannot be turned to the strike; left out.")
        skew = table.get("skew", 0.0)
        if np.mean(skew > 0.3) > 0.2:
            context.warn(
                f"{np.mean(skew > 0.3):.0%} of the skews are over 0.3: the earth may be 3-D."
            )
        z = np.concatenate([impedance[:, 0, 1], -impedance[:, 1, 0]])
        spread = np.concatenate([error[:, 0, 1], error[:, 1, 0]])
        columns = {
            "station": table["station"],
            "x": np.round(line.project(x, y)[0], 2),
            "frequency": table["frequency"],
        }
        rows = Table.concatenate([Table({**columns, "mode": mode}, line=line) for mode in MODES])
        is_wanted = np.tile(is_turned, 2) & np.isin(rows["mode"], modes) & (np.abs(z) > 0)
        # No section gives a phase outside the first quadrant in TM, and hardly any does in TE.
        is_used = is_wanted & (z.real > 0) & (z.imag > 0)
        if lost := int(is_wanted.sum() - is_used.sum()):
            context.warn(f"{lost} impedances have a phase outside 0° to 90°, and are left out.")
        if len(np.unique(rows["x"][is_used])) < 3:
            raise DataError(
                "fewer than three stations have usable data. Check the frequency range."
            )
        ground = table.get("z", 0.0)
        if np.ptp(ground) > 0.05 * np.ptp(along):
            context.warn(
                f"the stations differ by {np.ptp(ground):.0f} m in height, which is flattened."
            )
        z, spread = z[is_used], spread[is_used]
        return cls(
            line,
            float(np.round(ground.mean(), 1)),
            rows.take(is_used),
            np.log(z),
            spread / np.abs(z),
        )

    def resistivity(self, log_impedance: Array) -> Array:
        from seisproj.kernels.induction import MU

        return np.exp(2 * log_impedance.real) / (2 * np.pi * MU * self.rows["frequency"])


@dataclass(frozen=True)
class Section:
    """A mesh whose cells are grouped into blocks, which are the parameters.

    `columns` and `layers` give the first cell of each block. The outermost blocks take in the
    padding; `x` and `depth` are the edges of the blocks without it.
    """

    mesh: "Mesh"
    columns: Array
    layers: Array
    x: Array
    depth: Array

    @classmethod
    def under(cls, profile: Profile, step: float, depth: float, skins: tuple[float, float]) -> Self:
        at = np.unique(profile.rows["x"])
        blocks = _meshes.subdivided(np.r_[at[0] - 2 * step, at, at[-1] + 2 * step], step)
        # Each station stands in the middle of a block, whose resistivity its own data then fix.
        core = np.sort(np.r_[blocks, (blocks[1:] + blocks[:-1]) / 2])
        levels = _meshes.graded(min(skins[0] / 10, step / 3), 1.15, depth)
        mesh = _meshes.build_mesh(core, levels, skins[1])
        x = np.r_[1.5 * core[0] - 0.5 * core[2], core[1::2], 1.5 * core[-1] - 0.5 * core[-3]]
        columns = np.r_[0, np.searchsorted(mesh.x, core[1::2])]
        return cls(mesh, columns, np.arange(len(levels) - 1), x, levels)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns), len(self.layers)

    def cells(self, blocks: Array) -> Array:
        """A value for each cell, from those of the blocks."""
        starts = zip((self.columns, self.layers), self.mesh.shape, strict=True)
        return blocks[
            np.ix_(*(np.searchsorted(first, range(n), "right") - 1 for first, n in starts))
        ]

    def summed(self, cells: Array) -> Array:
        """The sum over each block, along the last two axes."""
        return np.add.reduceat(np.add.reduceat(cells, self.columns, axis=-2), self.layers, axis=-1)
