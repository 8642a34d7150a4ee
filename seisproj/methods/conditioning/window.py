"""A cut in time or depth."""

from typing import Self

import numpy as np
from pydantic import model_validator

from seisproj.methods import (
    Axis,
    Context,
    DataError,
    Field,
    Input,
    Length,
    Method,
    Range,
    Time,
    Traces,
)
from seisproj.methods.conditioning._live import window_slice


class Window(Method):
    """The samples between two times or two depths, both included. They keep their times."""

    example = """
        traces = "raw"
        time = ["-10 ms", "250 ms"]
    """

    traces: Input[Traces] = Field(description="The traces to cut.")
    time: Range[Time] | None = Field(None, description="First and last time to keep.")
    depth: Range[Length] | None = Field(None, description="The same, for traces in depth.")

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        if (self.time is None) == (self.depth is None):
            raise ValueError('give either `time` or `depth`, such as time = ["0 s", "2 s"].')
        return self

    def run(self, context: Context) -> Traces:
        old, given = self.traces.axis, "time" if self.time else "depth"
        if old.name != given:
            raise DataError(
                f"these traces are sampled in {old.name}, so `{given}` cannot cut them."
            )
        kept = window_slice(old, self.time or self.depth)
        axis = Axis(old.start + kept.start * old.step, old.step, kept.stop - kept.start, old.name)
        cut = self.traces.apply(lambda block: block.read()[:, kept], axis=axis)
        if "live_start" in cut:
            first = np.maximum(cut.headers.get("live_start", axis.start), axis.start)
            cut = cut.with_headers(live_start=first)
        if "live_end" in cut:
            last = np.minimum(cut.headers.get("live_end", axis.end), axis.end)
            cut = cut.with_headers(live_end=last)
        return cut
