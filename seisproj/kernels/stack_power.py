"""Surface-consistent shifts that raise the power of a stack (Ronen and Claerbout, 1985)."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, sparse

from seisproj.data.arrays import Array
from seisproj.kernels.interpolation import interpolate_traces, shift_traces

_FINE = 8


def pilot_correlations(samples: Array, cmp: Array, reach: int) -> Array:
    """For each trace, delayed by -`reach` to `reach` samples, its likeness to the others.

    They are those of its CMP and, at half weight, of the two beside it, which ties together CMPs
    that share no station. Every trace counts alike, and 1 is a perfect likeness.
    """
    samples = samples / np.maximum(np.linalg.norm(samples, axis=1, keepdims=True), 1e-30)
    gather = cmp - cmp.min() + 1
    members = (np.ones(len(cmp), dtype=np.float32), (gather, np.arange(len(cmp))))
    stacks = sparse.csr_array(members, shape=(gather.max() + 2, len(cmp))) @ samples
    pilots = stacks[gather] + (stacks[gather - 1] + stacks[gather + 1]) / 2 - samples
    pilots /= np.maximum(np.linalg.norm(pilots, axis=1, keepdims=True), 1e-3)
    size = fft.next_fast_len(samples.shape[1] + 2 * reach, real=True)
    lags = fft.irfft(fft.rfft(pilots, size) * np.conj(fft.rfft(samples, size)), size)
    return lags[:, np.arange(-reach, reach + 1)]


def station_shifts(
    correlations: Array, stations: Sequence[Array], statics: Sequence[Array], limit: float
) -> list[Array]:
    """Better statics, in samples, for each role in turn.

    `correlations` are those of the traces with the present `statics` applied. For each role,
    `stations` says which station each trace has. No static goes beyond `limit`.
    """
    reach = correlations.shape[1] // 2
    lags = np.arange(-reach * _FINE, reach * _FINE + 1) / _FINE
    better, moved = [], np.zeros(len(correlations))
    for station, static in zip(stations, statics, strict=True):
        members = (np.ones(len(station), dtype=np.float32), (station, np.arange(len(station))))
        summed = sparse.csr_array(members) @ shift_traces(correlations, -moved)
        fine = interpolate_traces(summed, lags + reach).astype(float)
        is_informed = fine.max(axis=1) > 0
        fine[np.abs(static[:, None] + lags) > limit] = -np.inf
        new = np.where(is_informed, static + lags[fine.argmax(axis=1)], 0)
        new[is_informed] -= new[is_informed].mean() if is_informed.any() else 0
        better.append(np.clip(new, -limit, limit))
        moved += (better[-1] - static)[station]
    return better
