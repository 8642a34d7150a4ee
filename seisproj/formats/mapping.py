"""The bytes of a binary file, without reading it into memory."""

import mmap
from pathlib import Path

import numpy as np

from seisproj.data import Array, DataError


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file; less if it is shorter."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}.") from None


def map_bytes(path: Path) -> Array:
    """A file as a read-only array of bytes. It stays open only while the array is in use."""
    try:
        with path.open("rb") as file:
            return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    except ValueError:
        raise DataError(f"{path}: the file is empty. Copy it again from its source.") from None
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}.") from None


def gather(content: Array, offsets: Array, size: int) -> Array:
    """`size` bytes at each offset, as rows. Evenly spaced rows are a view, and others a copy."""
    windows = np.lib.stride_tricks.sliding_window_view(content, size)
    steps = np.diff(offsets)
    if len(steps) and steps[0] > 0 and (steps == steps[0]).all() and offsets[-1] < len(windows):
        return windows[offsets[0] : offsets[-1] + 1 : steps[0]]
    return windows[offsets]
