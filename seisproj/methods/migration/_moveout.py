"""Residual moveout in image gathers: z(h)² = z₀² + (γ² - 1) h², below the ground."""

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError, Traces
from seisproj.methods.reflection._cmps import Cmps


def image_gathers(traces: Traces) -> Cmps:
    if traces.axis.name != "depth" or not traces.headers.get("distance", 0.0).any():
        raise DataError("this needs image gathers: the `.gathers` of a prestack kirchhoff_depth.")
    return Cmps.of(traces)


def flattened(gather: Traces, ground: float, ratio: Array) -> Array:
    """The samples along the curves of γ, which is [..., depth], as [trace, ..., depth]."""
    from seisproj.kernels.interpolation import interpolate_traces

    axis, below = gather.axis, gather.axis.values - ground
    square = below**2 + np.multiply.outer(gather["distance"] ** 2 / 4, ratio**2 - 1)
    depth = ground + np.sqrt(np.where((square >= 0) & (below >= 0), square, np.nan))
    position = (depth.reshape(len(gather), -1) - axis.start) / axis.step
    return interpolate_traces(gather.read(), position).reshape(square.shape)
