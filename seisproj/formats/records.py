"""What every reader of traces returns: one file's headers, and samples that stay in the file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seisproj.data import Array, DataError
from seisproj.data.samples import Samples
from seisproj.formats.mapping import gather, map_bytes

# Encodings that NumPy does not know, with the bytes that four samples take.
_PACKED = {"ibm": 16, "int24": 12, "uint24": 12, "float20": 10, "gain16": 16}
_CACHED_BYTES = 2**19


class IntervalError(DataError):
    """The headers do not settle the sample interval."""


def stored_size(encoding: str, count: Any) -> Any:
    """The bytes that `count` samples take."""
    if encoding == "float20":
        return (count + 3) // 4 * 10
    return count * (_PACKED[encoding] // 4 if encoding in _PACKED else np.dtype(encoding).itemsize)


def ordered_type(name: str, order: str) -> np.dtype[Any]:
    """A NumPy type in a byte order."""
    return np.dtype(name).newbyteorder(">" if order == ">" else "<")


def decode(raw: Array, encoding: str, order: str) -> Array:
    """Rows of bytes as rows of numbers. `order` is ">" for big-endian or "<"."""
    if encoding == "ibm":
        from seisproj.kernels.ibm import from_ibm

        return from_ibm(raw.view(f"{order}u4"))
    if encoding in ("int24", "uint24"):
        triples = raw.reshape(len(raw), -1, 3).astype(np.int32)
        values = triples @ np.array([65536, 256, 1] if order == ">" else [1, 256, 65536])
        return values - (values >> 23 << 24) if encoding == "int24" else values
    if encoding == "float20":
        # Four exponents share a word, and four one's-complement fractions follow it.
        words = raw.view(f"{order}i2").reshape(len(raw), -1, 5).astype(np.int32)
        exponents = (words[..., :1] >> np.array([0, 4, 8, 12])) & 15
        return ((words[..., 1:] + (words[..., 1:] < 0)) << exponents).reshape(len(raw), -1)
    if encoding == "gain16":
        words = raw.view(f"{order}u4")
        return words.astype(np.int16) * 2.0 ** -((words >> 16) & 255).astype(float)
    return raw.view(ordered_type(encoding, order))


class EncodedSamples(Samples):
    """Traces at byte `offsets` of a file, decoded as they are read. Short ones end in zeros."""

    def __init__(
        self,
        path: Path,
        offsets: Array,
        lengths: Array,
        encoding: str,
        order: str,
        scales: Array | None = None,
    ) -> None:
        self.path, self.offsets, self.lengths = path.absolute(), offsets, lengths
        self.encoding, self.order, self.scales = encoding, order, scales
        self.shape = (len(offsets), int(lengths.max()))
        self._end = int(np.max(offsets + stored_size(encoding, lengths)))
        is_even = (lengths == self.shape[1]).all() and not (offsets % 4).any()
        self._is_plain_ibm = encoding == "ibm" and scales is None and is_even

    def _content(self) -> Array:
        content = map_bytes(self.path)
        if len(content) < self._end:
            raise DataError(f"{self.path}: the file changed while it was read. Run again.")
        return content

    def _words(self, rows: Array) -> tuple[Array, Array, int]:
        words = self._content()[: self._end].view(f"{self.order}u4")
        return words, self.offsets[rows] // 4, self.shape[1]

    def suspects(self, rows: Array) -> Array:
        """Which of these rows have to be decoded to tell whether they are dead."""
        if not self._is_plain_ibm:
            return np.ones(len(rows), dtype=bool)
        from seisproj.kernels.ibm import ordinary_rows

        return ~ordinary_rows(*self._words(rows))

    def read(self, rows: Array) -> Array:
        if self._is_plain_ibm:
            from seisproj.kernels.ibm import ibm_rows

            return ibm_rows(*self._words(rows))
        content = self._content()
        offsets, lengths = self.offsets[rows], self.lengths[rows]
        values = np.empty((len(offsets), self.shape[1]), dtype=np.float32)
        values[lengths < self.shape[1]] = 0
        # What overflows float32 becomes infinite, and the trace is then flagged as dead.
        with np.errstate(over="ignore", invalid="ignore"):
            for length in np.unique(lengths[lengths > 0]).tolist():
                alike, size = np.flatnonzero(lengths == length), stored_size(self.encoding, length)
                count = max(1, _CACHED_BYTES // size)
                for first in range(0, len(alike), count):
                    some = alike[first : first + count]
                    raw = gather(content, offsets[some], size)
                    values[some, :length] = decode(raw, self.encoding, self.order)[:, :length]
            if self.scales is not None:
                values *= self.scales[rows, None]
        return values


@dataclass
class Record:
    """One file of traces, in SI.

    `start` and `lengths` are each trace's first time and number of samples. `headers` has only
    what the file really holds; with `geographic`, its x and y are longitude and latitude.
    """

    path: Path
    format: str
    samples: Samples
    interval: float
    start: Array
    lengths: Array
    headers: dict[str, Array]
    axis_name: str = "time"
    geographic: bool = False
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    position_warnings: list[str] = field(default_factory=list)
    """Doubts about the coordinates, which do not matter once a geometry replaces them."""

    def __len__(self) -> int:
        return self.samples.shape[0]


@dataclass(frozen=True)
class HeaderField:
    """A number in a trace header, at a byte counted from 1."""

    byte: int
    type: str = "int32"
    scale: float = 1.0


@dataclass(frozen=True)
class Overrides:
    """What the user knows better than the file."""

    interval: float | None = None
    sample_format: str | None = None
    length_unit: str | None = None
    axis: str | None = None
    drop_incomplete: bool = False
    fields: dict[str, HeaderField] = field(default_factory=dict)


def screen(samples: Samples, rows: Array) -> tuple[Array, Array]:
    """Which of these traces are all zero, and which hold NaN or infinity."""
    zero, broken = np.zeros((2, len(rows)), dtype=bool)
    suspects = samples.suspects(rows) if isinstance(samples, EncodedSamples) else ~zero
    if suspects.any():
        # Without its sign, the bits of a float order like its size, with infinity and NaN last.
        bits = samples.read(rows[suspects]).view(np.uint32)
        largest = np.bitwise_and(bits, 0x7FFFFFFF, out=bits).max(axis=1)
        zero[suspects], broken[suspects] = largest == 0, largest >= 0x7F800000
    return zero, broken
