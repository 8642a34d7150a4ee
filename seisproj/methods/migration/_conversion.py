"""Stretching traces between two-way time and depth."""

import numpy as np

from seisproj.data import Array
from seisproj.methods import Axis, DataError, Field, Grid, Input, Method, Traces
from seisproj.methods.migration._models import require_depth_model, vertical_times
from seisproj.methods.migration._stations import Stations


class Conversion(Method):
    """A vertical stretch."""

    traces: Input[Traces] = Field(description="A migrated section, or image gathers.")
    velocity: Input[Grid] = Field(description="Interval velocities in depth.")

    def places(self, given: str) -> tuple[Stations, Array]:
        """Where the traces stand, and some of them spread along the line."""
        traces = self.traces
        require_depth_model(self.velocity)
        if traces.axis.name != given:
            raise DataError(f"the traces are in {traces.axis.name}, and this step takes {given}.")
        if "x" in traces:
            traces = Traces(
                traces.samples, traces.axis, traces.headers.without("distance"), rows=traces.rows
            )
        at = Stations.of(traces)
        return at, np.argsort(at.midpoint)[:: 1 + len(traces) // 50]

    def stretched(self, at: Stations, axis: Axis, depth: float) -> Traces:
        """The traces on `axis`. `depth` below the ground covers all that is converted."""
        from seisproj.kernels.interpolation import interpolate_traces

        traces, model, x, ground = self.traces, self.velocity, at.midpoint, at.receiver_z

        def compute(rows: Array) -> Array:
            result = np.empty((len(rows), axis.count), np.float32)
            for part in np.array_split(np.arange(len(rows)), 1 + len(rows) // 256):
                some = rows[part]
                z, time = vertical_times(model, at.line, x[some], ground[some], depth)
                pairs = zip(*((z, time) if axis.name == "depth" else (time, z)), strict=True)
                old = np.array([np.interp(axis.values, a, b, np.nan, np.nan) for a, b in pairs])
                position = (old - traces.axis.start) / traces.axis.step
                result[part] = interpolate_traces(traces.read(some), position)
            return result

        headers = traces.headers.without("live_start", "live_end")
        return Traces.computed(compute, axis, headers, traces.line)
