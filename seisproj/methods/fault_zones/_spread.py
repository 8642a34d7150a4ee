"""A survey as a matrix of traces, with a row for each source and a column for each receiver."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError, Line, Table, Traces

_FEWEST_STATIONS = 5


@dataclass(frozen=True)
class Stations:
    """The places of one end of the traces, in order along their line.

    `number` is the shot or the channel. Where channels move, receivers are counted from 1.
    """

    line: Line
    along: Array
    number: Array
    x: Array
    y: Array
    of_trace: Array

    @classmethod
    def of(cls, traces: Traces, end: str) -> Self:
        x, y = (traces.headers.get(f"{end}_{axis}", np.nan).astype(float) for axis in "xy")
        if not np.isfinite(x + y).all():
            raise DataError(f"the traces have no {end} positions. Give read_traces a geometry.")
        _, first, place = np.unique(np.round(x + 1j * y, 3), return_index=True, return_inverse=True)
        if len(first) < _FEWEST_STATIONS:
            raise DataError(
                f"the traces have {len(first)} {end} positions, and at least {_FEWEST_STATIONS} "
                "along a line are needed. Check the geometry."
            )
        line = traces.line or Line.fit(x[first], y[first])
        along, across = line.project(x[first], y[first])
        order = np.argsort(along)
        if np.ptp(across) > 0.2 * np.ptp(along) or np.diff(along[order]).min() < 1e-6:
            raise DataError(f"the {end}s do not follow one line. Select those of a single line.")
        first, of_trace = first[order], np.argsort(order)[place]
        key = traces.headers.get("shot" if end == "source" else "channel", 0)
        is_fixed = len(np.unique(key[first])) == len(first) and np.all(key[first][of_trace] == key)
        number = key[first] if is_fixed else 1 + np.arange(len(first))
        return cls(line, along[order], number, x[first], y[first], of_trace)

    def __len__(self) -> int:
        return len(self.along)

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.along)))

    def at(self, values: Array, index: Array | float) -> Array:
        """Values of the stations, between them."""
        return np.asarray(np.interp(index, np.arange(len(self)), values))

    def index(self, number: float, name: str) -> float:
        """Where a station number lies among the stations."""
        order = np.argsort(self.number)
        if not self.number.min() <= number <= self.number.max():
            raise DataError(
                f"{name} has station {number:g}, but the stations of that line run from "
                f"{self.number.min()} to {self.number.max()}."
            )
        return float(np.interp(number, self.number[order], order))

    def table(self) -> Table:
        columns = {"station": self.number, "x": self.along, "map_x": self.x, "map_y": self.y}
        return Table(columns, line=self.line)


@dataclass(frozen=True)
class Spread:
    """`rows[source, receiver]` is the position of a trace, or -1 where none is live."""

    sources: Stations
    receivers: Stations
    rows: Array

    @classmethod
    def of(cls, traces: Traces) -> Self:
        sources, receivers = Stations.of(traces, "source"), Stations.of(traces, "receiver")
        start, stop = traces.live_span()
        live = np.flatnonzero(stop > start)
        if not live.size:
            raise DataError("every trace is dead or wholly muted.")
        rows = np.full((len(sources), len(receivers)), -1)
        rows[sources.of_trace[live], receivers.of_trace[live]] = live
        if repeats := len(live) - np.count_nonzero(rows >= 0):
            raise DataError(
                f"{repeats} traces share their source and receiver positions with another. Select "
                "one component, and stack or drop repeated shots."
            )
        return cls(sources, receivers, rows)


def read_matrix(traces: Traces, rows: Array) -> Array:
    """The samples of an array of trace positions, with zeros for -1."""
    samples = traces.read(np.maximum(rows, 0).ravel())
    samples[rows.ravel() < 0] = 0
    return samples.reshape(*rows.shape, -1)
