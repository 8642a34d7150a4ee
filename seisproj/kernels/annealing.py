"""Shifts that maximise the power of a stack, by simulated annealing (Rothman, 1986)."""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel

_SWEEPS, _RESTARTS = 60, 8


def stack_power_shifts(correlations: Array, random: np.random.Generator) -> Array:
    """The whole delays s, within ±R, that maximise Σ_ij correlations[i, j, 2R + s_j - s_i].

    `correlations[i, j, 2R + k]` is Σ_t a_i(t + k) a_j(t), for traces of unit energy. Each trace in
    turn draws its delay from the Gibbs distribution of its correlation with the stack of the
    others, as that cools. So it leaves a wrong cycle, where climbing alone would stay.
    """
    traces, others, lags = correlations.shape
    if traces != others or lags % 4 != 1:
        raise ValueError("correlations must be traces by traces by 4 R + 1 lags")
    correlations = np.ascontiguousarray(correlations, dtype=np.float32)
    cooling = (traces - 1) * np.r_[np.geomspace(0.3, 0.005, _SWEEPS), np.zeros(8)]
    best, most = np.zeros(traces, dtype=np.int64), -np.inf
    for restart in range(_RESTARTS + 1):
        # The first trial only climbs, so that the result is never worse than the start.
        temperatures = cooling if restart else cooling[-8:]
        shifts = np.zeros(traces, dtype=np.int64)
        _anneal(correlations, temperatures, random.random((len(temperatures), traces)), shifts)
        lag = lags // 2 + shifts - shifts[:, None]
        power = float(np.take_along_axis(correlations, lag[..., None], axis=2).sum())
        if power > most + 1e-4 * traces:
            best, most = shifts, power
    return best


@kernel
def _anneal(correlations: Array, temperatures: Array, draws: Array, shifts: Array) -> None:
    reach = correlations.shape[2] // 4
    gain = np.empty(2 * reach + 1)
    for sweep in range(len(temperatures)):
        for i in range(len(shifts)):
            for k in range(len(gain)):
                gain[k] = 0
            for j in range(len(shifts)):
                for k in range(len(gain) if j != i else 0):
                    gain[k] += correlations[j, i, reach + k - shifts[j]]
            chosen = 0
            for k in range(len(gain)):
                chosen = k if gain[k] > gain[chosen] else chosen
            if temperatures[sweep] > 0:
                peak, summed = gain[chosen], 0.0
                for k in range(len(gain)):
                    summed += np.exp((gain[k] - peak) / temperatures[sweep])
                    gain[k] = summed
                chosen = 0
                while chosen < 2 * reach and gain[chosen] < draws[sweep, i] * summed:
                    chosen += 1
            shifts[i] = chosen - reach
        # A common delay changes nothing, and must not drift against the bounds.
        low, high = reach, -reach
        for shift in shifts:
            low, high = min(low, shift), max(high, shift)
        for i in range(len(shifts)):
            shifts[i] -= (low + high) // 2
