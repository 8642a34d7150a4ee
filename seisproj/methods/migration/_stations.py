"""Where the two ends of each trace stand in the plane of a line."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError, Line, Traces


@dataclass(frozen=True)
class Stations:
    """x is distance along `line`. Off a straight line, the midpoint and the offset are kept.

    `feet` are the places on the line nearest to the source and the receiver themselves.
    """

    source_x: Array
    source_z: Array
    receiver_x: Array
    receiver_z: Array
    line: Line
    feet: Array

    @classmethod
    def of(cls, traces: Traces) -> Self:
        """The ends of prestack traces. Both ends of a stacked trace are at its own place."""
        headers = traces.headers
        if not traces.is_live.any():
            raise DataError("there is no live trace.")
        is_stack = not headers.get("distance", 0.0).any()
        ends = ("midpoint",) * 2 if is_stack else ("source", "receiver")
        east = np.array([headers.get(f"{end}_x", np.nan) for end in ends], float)
        north = np.array([headers.get(f"{end}_y", 0.0) for end in ends], float)
        if is_stack and "x" in traces:
            x, z = traces["x"].astype(float), headers.get("z", 0.0).astype(float)
            return cls(x, z, x, z, traces.line or Line.fit(x, 0 * x), np.array([x, x]))
        if not np.isfinite(east).all() or not np.ptp(east) + np.ptp(north) > 0:
            raise DataError("the traces have no positions. Give read_traces a geometry.")
        middle = np.mean(east, axis=0), np.mean(north, axis=0)
        line = traces.line or Line.fit(*middle)
        x, feet = line.project(*middle)[0], line.project(east, north)[0]
        half = np.copysign(np.hypot(east[1] - east[0], north[1] - north[0]), feet[1] - feet[0]) / 2
        zs, zr = (headers.get(f"{end}_z", 0.0).astype(float) for end in ("source", "receiver"))
        return cls(x - half, zs, x + half, zr, line, feet)

    @property
    def midpoint(self) -> Array:
        return (self.source_x + self.receiver_x) / 2

    @property
    def distance(self) -> Array:
        return np.abs(self.receiver_x - self.source_x)
