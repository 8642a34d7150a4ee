import numpy as np

from seisproj.methods import Axis, Context, Method, Traces


class Ramp(Method):
    """Six traces that count up."""

    def run(self, context: Context) -> Traces:
        return Traces(np.arange(48).reshape(6, 8), Axis(0, 0.004, 8), {"shot": np.ones(6, int)})
