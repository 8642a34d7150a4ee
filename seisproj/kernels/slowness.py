"""The power of plane-wave beams, in the frequency domain.

    P(s) = Σ_f |Σ_i X_i(f) exp(2πi f s·r_i)|²

for a wave that travels along the slowness vector s. On a regular grid of s the exponential is the
product of an eastward and a northward factor, so the scan needs no sine or cosine.
"""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel
from seisproj.kernels.vectors import LANES, load, splat, store


class BeamScan:
    """A square grid of slownesses, for stations at rows of (east, north) from their centre."""

    def __init__(self, places: Array, frequencies: Array, slownesses: Array) -> None:
        self.slownesses = slownesses
        # The phase of each frequency and station per unit of eastward and northward slowness.
        self.rates = 2 * np.pi * frequencies[:, None, None] * places
        wide = np.pad(slownesses, (0, -len(slownesses) % LANES))
        east = np.exp(1j * self.rates[..., 0] * slownesses[:, None, None])
        north = np.exp(1j * self.rates[..., 1] * wide.reshape(-1, LANES).T[..., None, None])
        self._east = east.astype(np.complex64)
        parts = np.stack([north.real, north.imag]).transpose(2, 3, 4, 0, 1)
        self._north = np.ascontiguousarray(parts, dtype=np.float32)

    def power(self, spectra: Array) -> Array:
        """Eastward by northward slowness, from one window's frequencies by stations."""
        if spectra.shape != self._east.shape[1:]:
            raise ValueError(f"expected spectra of shape {self._east.shape[1:]}")
        result = np.empty((len(self.slownesses), len(self._north) * LANES), dtype=np.float32)
        _scan(self._east * spectra.astype(np.complex64), self._north, result)
        return result[:, : len(self.slownesses)]

    def peaks(self, spectra: Array) -> tuple[Array, Array]:
        """For each window, the slowness vector of most power and that power.

        The best node is refined by Newton's method, within the cells around it.
        """
        count = len(self.slownesses)
        nodes = np.array([np.argmax(self.power(window)) for window in spectra])
        best = self.slownesses[np.column_stack(np.divmod(nodes, count))]
        cell = self.slownesses[1] - self.slownesses[0]
        low, high = (np.clip(best + d, *self.slownesses[[0, -1]]) for d in (-cell, cell))
        trial, most = best.copy(), np.full(len(spectra), -1.0)
        for _ in range(4):
            terms = spectra * np.exp(1j * np.einsum("fia,wa->wfi", self.rates, trial))
            beam = terms.sum(axis=2)
            power = np.sum(np.abs(beam) ** 2, axis=1)
            better = power > most
            best[better], most[better] = trial[better], power[better]
            slope = 1j * np.einsum("wfi,fia->wfa", terms, self.rates)
            gradient = (beam.conj()[..., None] * slope).real.sum(axis=1)
            weights = (beam.conj()[..., None] * terms).real
            hessian = np.einsum("wfa,wfb->wab", slope.conj(), slope).real - np.einsum(
                "wfi,fia,fib->wab", weights, self.rates, self.rates
            )
            step = np.einsum("wab,wb->wa", np.linalg.pinv(hessian, 1e-8), gradient)
            trial = np.clip(trial - step, low, high)
        return best, most


@kernel
def _scan(steered: Array, north: Array, result: Array) -> None:
    rows, frequencies, stations = steered.shape
    for block in range(len(north)):
        for row in range(rows):
            power = splat(0.0)
            for f in range(frequencies):
                real_cos = imag_sin = real_sin = imag_cos = splat(0.0)
                at = 2 * LANES * stations * (block * frequencies + f)
                for i in range(stations):
                    value = steered[np.uint64(row), np.uint64(f), np.uint64(i)]
                    cos, sin = load(north, at), load(north, at + LANES)
                    real_cos, imag_sin = real_cos + cos * value.real, imag_sin + sin * value.imag
                    real_sin, imag_cos = real_sin + sin * value.real, imag_cos + cos * value.imag
                    at += 2 * LANES
                real, imag = real_cos - imag_sin, real_sin + imag_cos
                power += real * real + imag * imag
            store(result, row * result.shape[1] + block * LANES, power)
