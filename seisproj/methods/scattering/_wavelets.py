"""The wavelet that each gather of a synthetic test is given."""

from collections.abc import Sequence

import numpy as np

from seisproj.data import Array
from seisproj.methods import Axis, DataError, Table, Traces
from seisproj.methods.arrays._gathers import KEYS, gather_name


def berlage_wavelet(frequency: float, interval: float) -> Traces:
    """One causal wavelet for all gathers."""
    from seisproj.kernels.wavelets import berlage

    if 6 * frequency * interval > 1:
        raise DataError(
            f"samples {1e3 * interval:g} ms apart would alias a wavelet of {frequency:g} Hz. "
            "Shorten the interval, or lower the frequency."
        )
    axis = Axis(0, interval, round(4.5 / (frequency * interval)))
    return Traces(berlage(axis.values, frequency)[None].astype(np.float32), axis)


def wavelet_rows(wavelets: Traces, headers: Table, firsts: Sequence[int]) -> Array:
    """The wavelet for each of the traces `firsts`, by the keys that the wavelets have."""
    keys = [key for key in KEYS if key in wavelets and key in headers]
    live = np.flatnonzero(wavelets.is_live)
    if len(live) == 1:
        return np.full(len(firsts), live[0])
    columns = [wavelets[key] for key in keys]
    known = {tuple(column[row] for column in columns): row for row in live}
    if len(known) < len(live):
        raise DataError("wavelets must hold one trace, or one for each shot and array_id.")
    columns = [headers[key] for key in keys]
    rows = np.array([known.get(tuple(column[row] for column in columns), -1) for row in firsts])
    if (rows < 0).any():
        raise DataError(
            f"{gather_name(headers, firsts[int(np.argmin(rows))])} has no wavelet. Extract one for "
            "every gather, or select a single wavelet to serve all."
        )
    return rows
