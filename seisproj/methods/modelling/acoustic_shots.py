"""Shot records from the acoustic wave equation."""

from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError, Field, Length, Range
from seisproj.methods.modelling._region import Region
from seisproj.methods.modelling._shots import WaveShots

if TYPE_CHECKING:
    from seisproj.kernels.wave_solver import Solver


class AcousticShots(WaveShots):
    """Shot records by acoustic finite differences, in 2-D or 3-D.

    Solves p̈ / (ρ v²) - ∇·(∇p / ρ) = w(t) δ(x - s) - ∇·(f / ρ), to eighth order in space and without
    the error of stepping in time. In a uniform 3-D medium an explosion gives
    p = ρ w(t - r/v) / (4π r). In 2-D the source is a line, so waves fall as 1/√r and lag by 45°.
    Velocities and forces are positive down and along x. Stations may lie anywhere between nodes.
    Every side but a free surface absorbs.
    """

    citation = "Hicks (2002); Pasalic and McGarry (2010); Koene et al. (2018)"
    example = """
        geometry = "line"
        velocity = "earth"
        frequency = "30 Hz"
        end_time = "1.5 s"
        free_surface = false
    """
    is_elastic: ClassVar[bool] = False

    dimensions: Literal[2, 3] | None = Field(
        None, description="Default: 2 if the stations lie on a line and the model has no y."
    )
    y: Range[Length] | None = Field(None, description="The region in 3-D, as for `x`.")

    def solver(self) -> "type[Solver]":
        from seisproj.kernels.acoustic import Acoustic

        return Acoustic

    def region(self, duration: float) -> Region:
        limits = {"x": self.x, "y": self.y, "z": self.z}
        return Region.around(
            self.geometry, self.velocity, self.dimensions, duration, limits, self.free_surface
        )

    def check(self, rock: dict[str, Array]) -> None:
        from scipy import ndimage

        from seisproj.kernels.acoustic import MOST_DENSITY_RATIO

        ratio = np.max(rock["density"] / ndimage.minimum_filter(rock["density"], 5))
        if ratio > MOST_DENSITY_RATIO:
            raise DataError(
                f"the density changes {ratio:.3g}-fold within two nodes, and the limit is "
                f"{MOST_DENSITY_RATIO:g}. Give the body a transition; for air, use free_surface."
            )
