"""How widely the image of a point scatterer is smeared."""

from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, Grid, GridSpec, Input, Traces
from seisproj.methods.arrays._gathers import KEYS
from seisproj.methods.reflection._traces import dominant_period
from seisproj.methods.scattering._imaging import CITATION, Gather, Imaging
from seisproj.methods.scattering._wavelets import berlage_wavelet, wavelet_rows

Spread = Annotated[
    Grid, "`spread` on the lattice, NULL where no gather reaches; and `fold`, how many gathers do."
]
_MOST_SCATTERERS = 1_000_000


class SpreadFunction(Imaging):
    """The resolution of `scatterer_image`, from test scatterers on a lattice.

    Each scatterer j is imaged alone and without noise, with the stations that are live in `traces`.
    S_j = log10(Σ_k NE_k D_jk / NE_j²), where D_jk is its distance from node k in kilometres, and
    NE_j = 1. S is never below log10 of the node spacing in kilometres, which is perfect resolution.
    High values mean smearing. They depend on the grid, so compare them within one result only;
    near its edges they are too low, as what is smeared beyond them is not counted.

    The gathers' images are not divided by their maxima, which are 1 wherever they reach j. Give
    this step the settings of the image, and mask that with `mask_grid`.
    """

    example = """
        traces = "coda"
        velocity = "west"
        wavelets = "wavelets"
        grid = { x = ["-9 km", "3 km"], y = ["0 km", "9 km"], z = ["0 km", "4 km"], step = "125 m" }
        lattice = { step = "1 km" }
        window = "0.25 s"
        vp_vs = 1.83
    """
    citation = f"{CITATION}; Michelini and McEvilly (1991)"

    lattice: GridSpec = Field(
        default_factory=GridSpec,
        description="The test scatterers. Default: the grid's extent, at every eighth node.",
    )
    wavelets: Input[Traces] | None = Field(
        None,
        description="One wavelet, or one for each gather, as from extract_wavelets. Default: "
        "Berlage's, at the dominant frequency of the traces.",
    )

    def run(self, context: Context) -> Spread:
        from seisproj.kernels.scattering import make_bank, mean_times, smeared_distance

        lattice = self._lattice(self._axes(dominant_period(self.traces), context))
        points = np.stack(np.meshgrid(*lattice.values(), indexing="ij"), axis=-1).reshape(-1, 3)
        scan = self.scan(context, KEYS, points)
        wavelets = self.wavelets or berlage_wavelet(
            1 / dominant_period(self.traces), self.traces.axis.step / 2
        )
        chosen = wavelet_rows(wavelets, self.traces.headers, [g.rows[0] for g in scan.gathers])

        def to_scatterers(row: int) -> Array:
            model, station, scale = scan.legs[row]
            return scale * model.to_points(station, points)

        legs = np.array(list(context.map(to_scatterers, range(len(scan.legs)), "test scatterers")))
        count, fold = int(np.prod(scan.shape)), np.zeros(len(points), dtype=np.int32)
        nodes = np.zeros((4, scan.times.shape[1]), dtype=np.float32)
        for row, values in enumerate(np.meshgrid(*scan.axes.values(), indexing="ij", sparse=True)):
            nodes[row, :count] = np.broadcast_to(values, scan.shape).ravel() - points[0, row]
        for gather in scan.gathers:
            nodes[3] += _within(mean_times(*scan.read(gather)), gather)
            fold += _within((legs[gather.sources] + legs[gather.receivers]).mean(axis=0), gather)
        if not nodes[3].any() or not fold.any():
            raise scan.unreached()
        nodes[3] = 1 / np.maximum(nodes[3], 1)

        def smear(index: int) -> Array:
            gather, axis = scan.gathers[index], wavelets.axis
            wavelet = wavelets.read(chosen[index : index + 1])
            wavelet /= np.abs(wavelet).max() or 1
            stride = _stride(wavelet[0], axis.step, scan.window)
            bank = make_bank(wavelet, axis.start, axis.step, scan.window, self.energy_floor, stride)
            arrivals = (legs[gather.sources] + legs[gather.receivers]).T
            # A window that holds the wavelet on a few traces only still has some semblance.
            margin = scan.window / 2 + gather.lag / 8
            duration = (axis.start - margin, axis.end + margin)
            times, sources, receivers = scan.read(gather)
            places = (nodes, points - points[0], arrivals)
            return smeared_distance(
                bank, times, sources, receivers, gather.limits, *places, duration
            )

        summed = np.sum(list(context.map(smear, range(len(scan.gathers)), "gathers")), axis=0)
        spacing = min((np.diff(at).min() for at in scan.axes.values() if len(at) > 1), default=1.0)
        spread = np.where(fold > 0, np.log10(np.maximum(summed, spacing) / 1e3), np.nan)
        shape = tuple(map(len, lattice.values()))
        context.measure("Test scatterers", len(points))
        fields = {"spread": spread.reshape(shape), "fold": fold.reshape(shape)}
        return Grid(lattice, fields, nullable=["spread"])

    def _lattice(self, axes: dict[str, Array]) -> dict[str, Array]:
        lattice = {}
        for name, at in axes.items():
            step = np.ptp(at) / max(round((len(at) - 1) / 8), 1) or 1.0
            lattice[name] = self.lattice.nodes(name, (at[0], at[-1]), step)
        if (count := np.prod([len(at) for at in lattice.values()])) > _MOST_SCATTERERS:
            raise DataError(f"the lattice has {count:,} test scatterers. Give it a longer step.")
        return lattice


def _within(times: Array, gather: Gather) -> Array:
    return (times >= gather.limits[0]) & (times <= gather.limits[1])


def _stride(wavelet: Array, interval: float, window: float) -> int:
    """The longest step, in samples, at which a sum of the tapered square is still its integral."""
    size = 4 * len(wavelet)
    power = np.cumsum(np.abs(np.fft.rfft(wavelet, size)) ** 2)
    highest = np.searchsorted(power, 0.99 * power[-1]) / (size * interval)
    return max(int(1 / (interval * (2 * highest + 2 / window))), 1)
