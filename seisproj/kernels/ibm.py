"""IBM System/360 floating point: a sign, a power of 16 in excess 64, and a 24-bit fraction."""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel

_POWERS = 16.0 ** (np.arange(128) - 64.0) / 2**24
_SCALES = np.r_[_POWERS, -_POWERS]


@kernel
def _convert(words: Array, values: Array, scales: Array) -> None:
    for i in range(words.size):
        values[i] = np.int32(words[i] & np.uint32(0xFFFFFF)) * scales[words[i] >> np.uint32(24)]


def from_ibm(words: Array) -> Array:
    """The float32 values of 32-bit words of either byte order. What is too large is infinite."""
    native = np.ascontiguousarray(words, dtype=np.uint32)
    values = np.empty(native.shape, dtype=np.float32)
    _convert(native.reshape(-1), values.reshape(-1), _SCALES)
    return values
