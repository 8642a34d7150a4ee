"""IBM System/360 floating point: a sign, a power of 16 in excess 64, and a 24-bit fraction."""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import inline, kernel

_POWERS = 16.0 ** (np.arange(128) - 64.0) / 2**24
_SCALES = np.r_[_POWERS, -_POWERS]
# Between these powers, no fraction but 0 is zero in float32, and none overflows it.
_LOWEST_SAFE, _HIGHEST_SAFE = 39, 96


@inline
def _native(word: np.uint32, swap: bool) -> np.uint32:
    halves = np.uint32(word << np.uint32(16) | word >> np.uint32(16))
    mask = np.uint32(0x00FF00FF)
    swapped = np.uint32((halves & mask) << np.uint32(8) | halves >> np.uint32(8) & mask)
    return swapped if swap else word


@kernel
def _convert(words: Array, starts: Array, swap: bool, scales: Array, values: Array) -> None:
    for row in range(len(starts)):
        source, target = words[starts[row] : starts[row] + values.shape[1]], values[row]
        for i in range(len(source)):
            word = _native(source[i], swap)
            target[i] = np.int32(word & np.uint32(0xFFFFFF)) * scales[word >> np.uint32(24)]


@kernel
def _largest(words: Array, starts: Array, count: int, swap: bool, largest: Array) -> None:
    for row in range(len(starts)):
        source, found = words[starts[row] : starts[row] + count], np.uint32(0)
        for i in range(len(source)):
            found = max(found, np.uint32(_native(source[i], swap) & np.uint32(0x7FFFFFFF)))
        largest[row] = found


def _checked(words: Array, starts: Array, count: int) -> tuple[Array, bool]:
    if len(starts) and (starts.min() < 0 or starts.max() + count > len(words)):
        raise IndexError("a run of words lies outside the array")
    plain = words.view(np.uint32)
    plain.flags.writeable = False
    return plain, not words.dtype.isnative


def ibm_rows(words: Array, starts: Array, count: int) -> Array:
    """The float32 values of `count` words from each start. What is too large is infinite.

    `words` is a flat array of 32-bit words in either byte order.
    """
    plain, swap = _checked(words, starts, count)
    values = np.empty((len(starts), count), dtype=np.float32)
    _convert(plain, starts, swap, _SCALES, values)
    return values


def ordinary_rows(words: Array, starts: Array, count: int) -> Array:
    """Which of those rows are sure to be finite and not all zero, without converting them."""
    plain, swap = _checked(words, starts, count)
    largest = np.empty(len(starts), dtype=np.uint32)
    _largest(plain, starts, count, swap, largest)
    power = largest >> 24
    return (power >= _LOWEST_SAFE) & (power <= _HIGHEST_SAFE) & (largest & 0xFFFFFF != 0)


def from_ibm(words: Array) -> Array:
    """The float32 values of an array of words of any shape."""
    flat = np.ascontiguousarray(words).reshape(-1)
    return ibm_rows(flat, np.zeros(1, dtype=np.int64), flat.size).reshape(words.shape)
