"""Static shifts to a flat or a floating datum."""

from typing import Self

import numpy as np
from pydantic import model_validator

from seisproj.data import Array
from seisproj.methods import (
    Context,
    DataError,
    Field,
    Input,
    Length,
    Line,
    Method,
    Traces,
    Velocity,
)
from seisproj.methods.conditioning._live import time_axis
from seisproj.methods.reflection._traces import shifted


class ElevationStatics(Method):
    """Shift traces as if their sources and receivers had stood on a datum.

    Each end moves straight up or down at the replacement velocity: the trace is later by
    (datum - elevation) / `velocity` for each. The headers then give the datum as their z, so a
    second step can take traces, or their stack, from a floating datum to the final one.

    With `upholes`, a receiver first moves down to the level of the nearby shots by their uphole
    time, which takes the weathering out as well.
    """

    citation = "Maercklin (2004, thesis), sections 5.1.3 and 5.4"
    example = """
        traces = "filtered"
        velocity = "1 km/s"
        datum = "0 m"
    """

    traces: Input[Traces] = Field(description="Prestack traces with elevations, or a stack.")
    velocity: Velocity = Field(gt=0, description="The replacement velocity.")
    datum: Length | None = Field(
        None, description="The elevation of a flat datum. Default: that of the mean station."
    )
    floating: Length | None = Field(
        None, gt=0, description="Or a datum that is the ground, averaged over this length."
    )
    upholes: bool = Field(False, description="Use the headers `uphole_time` and `source_depth`.")

    @model_validator(mode="after")
    def _one_datum(self) -> Self:
        if self.datum is not None and self.floating is not None:
            raise ValueError("give a flat datum or a floating one, not both.")
        return self

    def sample_bytes(self, input_bytes: int) -> int:
        return input_bytes

    def run(self, context: Context) -> Traces:
        traces, axis = self.traces, time_axis(self.traces)
        ends = ("source_", "receiver_") if "source_z" in traces else ("", "")
        if f"{ends[0]}z" not in traces:
            raise DataError("the traces have no elevations. Give read_traces a geometry with them.")
        z = np.array([traces[f"{end}z"] for end in ends], dtype=float)
        x, y = (np.array([traces.headers.get(e + name, 0.0) for e in ends]) for name in "xy")
        along = (traces.line or Line.fit(x.ravel(), y.ravel())).project(x, y)[0] if ends[0] else x
        if self.floating:
            datum = _smoothed(along[1], z[1], self.floating, along)
        else:
            datum = np.full(
                z.shape, np.round(z[1].mean(), 1) if self.datum is None else -self.datum
            )
            if self.datum is None:
                context.used("datum", 0.0 - datum[0, 0])
        weathering = np.zeros(len(traces))
        if self.upholes:
            if "uphole_time" not in traces or "source_depth" not in traces:
                raise DataError("upholes needs the headers uphole_time and source_depth.")
            shots, first = np.unique(along[0], return_index=True)
            weathering = np.interp(along[1], shots, traces["uphole_time"][first])
            z[1] += np.interp(along[1], shots, traces["source_depth"][first])
        shifts = (z - datum).sum(axis=0) / self.velocity - weathering
        context.measure("Least shift", shifts.min(), "s")
        context.measure("Greatest shift", shifts.max(), "s")
        if np.abs(shifts).max() > (axis.end - axis.start) / 4:
            context.warn(
                f"shifts of up to {np.abs(shifts).max():.3g} s move much off the record. "
                "Choose a datum nearer the ground, or lengthen the traces with a window step first."
            )
        moved = shifted(traces, shifts)
        levels = {f"{end}z": level for end, level in zip(ends, datum, strict=True)}
        headers = moved.headers.with_columns(None, **levels).without("uphole_time", "source_depth")
        return Traces(moved.samples, axis, headers, traces.line)


def _smoothed(along: Array, z: Array, length: float, at: Array) -> Array:
    """A running mean of the ground, which continues with its own slope beyond the ends."""
    stations, first = np.unique(along, return_index=True)
    nodes = np.linspace(stations[0], stations[-1], 2001)
    half = int(min(length / 2 / max(nodes[1] - nodes[0], 1e-9), 2000))
    ground = np.pad(np.interp(nodes, stations, z[first]), half, mode="reflect", reflect_type="odd")
    return np.interp(
        at, nodes, np.convolve(ground, np.ones(2 * half + 1) / (2 * half + 1), "valid")
    )
