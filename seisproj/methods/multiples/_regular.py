"""Shots and receivers on the same even stations, which the surface convolution needs."""

from typing import NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError, Line, Traces

_OFF_STATION, _MOST_MISSING = 0.1, 0.02
_REMEDY = (
    "SRME needs a shot at every receiver station, and offsets down to zero. Put a "
    "partial_crs_stack step with regularise = true before this one."
)


class Layout(NamedTuple):
    """`rows[station, lag - first_lag]` is the position of a live trace, or -1."""

    rows: Array
    first_lag: int
    spacing: float

    @property
    def lags(self) -> Array:
        return self.first_lag + np.arange(self.rows.shape[1])


def regular_layout(traces: Traces) -> Layout:
    """Refuses traces that are not on such stations."""
    if "source_x" not in traces or "receiver_x" not in traces:
        raise DataError("the traces have no positions. Give read_traces a geometry.")
    places = [
        (traces[f"{end}_x"], traces.headers.get(f"{end}_y", 0.0)) for end in ("source", "receiver")
    ]
    line = traces.line or Line.fit(*places[1])
    source, receiver = (line.project(*place)[0] for place in places)
    order = np.lexsort((receiver, source))
    gaps = np.diff(receiver[order])[np.diff(source[order]) == 0]
    if not (gaps > 0).any() or not np.ptp(source):
        raise DataError(f"these traces are not a line of shot gathers. {_REMEDY}")
    usual = np.median(gaps[gaps > 0])
    spacing = float(gaps[gaps > 0].sum() / np.rint(gaps / usual).sum())
    at = (np.array([source, receiver]) - source.min()) / spacing
    if (miss := np.abs(at - np.rint(at)).max()) > _OFF_STATION:
        raise DataError(
            f"sources or receivers stand up to {miss * spacing:.3g} m off stations that are "
            f"{spacing:.4g} m apart. {_REMEDY}"
        )
    station, lag = np.rint(at[0]).astype(int), np.rint(at[1] - at[0]).astype(int)
    if (gap := np.abs(lag).min()) > 0:
        raise DataError(f"the nearest offset is {gap * spacing:.4g} m. {_REMEDY}")
    shape, first = (station.max() + 1, np.ptp(lag) + 1), int(lag.min())
    if len(np.unique(station * shape[1] + lag)) < len(traces):
        raise DataError(f"several traces have the same source and receiver. {_REMEDY}")
    # A fixed spread has no trace beyond its ends, and that is no gap.
    ends, shots = np.array([(station + lag).min(), (station + lag).max()]), np.arange(shape[0])
    lags = np.clip(ends - shots[:, None], first, lag.max())
    if len(traces) < (1 - _MOST_MISSING) * (expected := int(np.sum(lags[:, 1] - lags[:, 0] + 1))):
        raise DataError(
            f"{expected - len(traces):,} of the {expected:,} traces of regular gathers are "
            f"missing: there are {len(np.unique(station)):,} shots for {shape[0]:,} stations. "
            f"{_REMEDY}"
        )
    rows = np.full(shape, -1)
    rows[station, lag - first] = np.where(traces.is_live, traces["trace"], -1)
    return Layout(rows, first, spacing)
