"""Removal of a constant offset."""

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, Field, Input, Method, Range, Time, Traces
from seisproj.methods.conditioning._live import live_mask, silence, time_axis, window_slice


class Debias(Method):
    """Subtract from each trace the mean of its live samples. Padding and mutes stay zero."""

    example = 'traces = "raw"'

    traces: Input[Traces] = Field(description="The traces to centre on zero.")
    window: Range[Time] | None = Field(
        None, description="Where the mean is measured, such as before the shot. Default: all."
    )

    def sample_bytes(self, input_bytes: int) -> int:
        return input_bytes

    def run(self, context: Context) -> Traces:
        inside = window_slice(time_axis(self.traces), self.window) if self.window else slice(None)

        def centred(block: Traces) -> Array:
            samples, live = block.read(), live_mask(block)[:, inside]
            total = samples[:, inside].sum(axis=1, where=live, dtype=np.float64)
            samples -= (total / np.maximum(live.sum(axis=1), 1))[:, None]
            return silence(samples, block)

        return self.traces.apply(centred)
