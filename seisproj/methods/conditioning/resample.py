"""A change of the sampling interval."""

from fractions import Fraction

from seisproj.data import Array
from seisproj.methods import Axis, Context, DataError, Field, Input, Method, Time, Traces
from seisproj.methods.conditioning._live import hold_ends, silence, time_axis


class Resample(Method):
    """Traces at another sampling interval, without aliasing or delay.

    A polyphase Kaiser filter keeps frequencies up to 80% of the lower of the two Nyquist
    frequencies, and takes 60 dB from those above it. The first sample keeps its time.
    """

    example = """
        traces = "raw"
        interval = "2 ms"
    """

    traces: Input[Traces] = Field(description="The traces to resample.")
    interval: Time = Field(gt=0, description="The new time between samples.")

    def run(self, context: Context) -> Traces:
        from scipy.signal import firwin, resample_poly

        old = time_axis(self.traces)
        ratio = Fraction(old.step / self.interval).limit_denominator(2000)
        up, down = ratio.numerator, ratio.denominator
        if abs(ratio * self.interval / old.step - 1) > 1e-7 or ratio > 100:
            raise DataError(
                f"cannot resample from {1e3 * old.step:g} ms to {1e3 * self.interval:g} ms. Check "
                "the unit, and choose a simple fraction or multiple of the old interval."
            )
        if up == down:
            return self.traces.apply(Traces.read)
        axis = Axis(old.start, self.interval, (old.count - 1) * up // down + 1)
        finer = max(up, down)
        taps = firwin(40 * finer + 1, 0.9 / finer, window=("kaiser", 6.0)).astype("float32")

        def resampled(block: Traces) -> Array:
            samples = hold_ends(block.read(), block)
            bias = samples.mean(axis=1, keepdims=True)
            samples = resample_poly(samples - bias, up, down, axis=1, window=taps, padtype="edge")
            samples = samples[:, : axis.count] + bias
            return silence(samples, Traces(samples, axis, block.headers))

        return self.traces.apply(resampled, axis=axis)
