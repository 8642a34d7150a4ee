"""Shot records from the elastic wave equation."""

from typing import TYPE_CHECKING, ClassVar

from seisproj.methods import DataError
from seisproj.methods.modelling._region import Region
from seisproj.methods.modelling._shots import WaveShots

if TYPE_CHECKING:
    from seisproj.kernels.wave_solver import Solver


class ElasticShots(WaveShots):
    """Shot records by elastic finite differences in 2-D: P, SV and Rayleigh waves.

    Solves ρ v̇ = ∇·σ + f and σ̇ = λ (∇·v) I + μ (∇v + ∇vᵀ) on a staggered grid, to fourth order in
    space and without the error of stepping in time. The model needs `vs`, which is 0 in a fluid.
    The source is a line: a force of w(t) N/m, or an explosion whose volume accelerates as w(t).
    Velocities and forces are positive down and along x, and pressure is -(σxx + σzz) / 2. Stations
    may lie anywhere between nodes. Every side but a free surface absorbs.
    """

    citation = "Levander (1988); Komatitsch and Martin (2007); Koene et al. (2018)"
    example = """
        geometry = "line"
        velocity = "earth"
        frequency = "20 Hz"
        end_time = "1 s"
        components = ["vertical", "horizontal"]
    """
    is_elastic: ClassVar[bool] = True

    def solver(self) -> "type[Solver]":
        from seisproj.kernels.elastic import Elastic

        return Elastic

    def region(self, duration: float) -> Region:
        if "vs" not in self.velocity:
            raise DataError("the model has no S velocity. Give it `vs` or `vp_vs`.")
        limits = {"x": self.x, "z": self.z}
        return Region.around(self.geometry, self.velocity, 2, duration, limits, self.free_surface)
