"""Frequency filtering."""

from typing import Literal, Self

from pydantic import model_validator

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, Frequency, Input, Method, Traces
from seisproj.methods.conditioning._live import hold_ends, silence, time_axis


class Bandpass(Method):
    """A Butterworth band-pass, low-cut or high-cut filter.

    One pass has |H|² = 1 / ((1 + (low/f)^2n) (1 + (f/high)^2n)), with each frequency warped to
    tan(π f Δt). The zero-phase filter runs forward and backward: its gain is |H|², a half at each
    corner, peaks keep their times, and some energy moves ahead of an onset. The minimum-phase
    filter runs once: its gain is |H|, and nothing moves ahead. Padding and mutes stay zero.
    """

    citation = "Butterworth (1930)"
    example = """
        traces = "raw"
        low = "8 Hz"
        high = "120 Hz"
    """

    traces: Input[Traces] = Field(description="The traces to filter.")
    low: Frequency | None = Field(None, gt=0, description="Lower corner. Default: no low cut.")
    high: Frequency | None = Field(None, gt=0, description="Upper corner. Default: no high cut.")
    order: int = Field(
        4, ge=2, le=16, multiple_of=2, description="n: each pass falls by 6n dB an octave."
    )
    phase: Literal["zero", "minimum"] = Field(
        "zero", description="Zero keeps the times of peaks; minimum keeps onsets sharp."
    )

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError('give `low`, `high` or both, such as high = "120 Hz".')
        if self.low and self.high and self.low >= self.high:
            raise ValueError(f"low ({self.low:g} Hz) must be below high ({self.high:g} Hz).")
        return self

    def sample_bytes(self, input_bytes: int) -> int:
        return input_bytes

    def run(self, context: Context) -> Traces:
        from seisproj.kernels.filters import butterworth

        step = time_axis(self.traces).step
        for name, corner in (("low", self.low), ("high", self.high)):
            if corner is not None and corner * step >= 0.5:
                raise DataError(
                    f"{name} is {corner:g} Hz, but samples {1e3 * step:g} ms apart hold nothing "
                    f"from {0.5 / step:g} Hz (Nyquist) up. Lower it or leave it out."
                )
        low, high, order, causal = self.low, self.high, self.order, self.phase == "minimum"

        def filtered(block: Traces) -> Array:
            samples = hold_ends(block.read(), block)
            return silence(butterworth(samples, step, low, high, order, causal), block)

        return self.traces.apply(filtered)
