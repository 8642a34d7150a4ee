"""The finished pieces of a step, kept so that a run that was killed can go on from them."""

import contextlib
import dataclasses
import io
import pickle
import socket
import struct
import threading
from pathlib import Path
from typing import Any

import psutil
import xxhash

from seisproj.data import Grid, Table

_HEAD = struct.Struct("<16sQ8s")
# A piece is worth keeping if writing it takes about a tenth of the time that computing it did.
_LEAST_SECONDS, _BYTES_PER_SECOND = 0.02, 20e6
_MAKERS = {
    "builtins": {"complex", "set", "frozenset", "slice", "range", "bytearray"},
    "numpy": {"ndarray", "dtype", "_reconstruct", "_frombuffer", "scalar"},
    "pyarrow": {"_reconstruct_table", "_restore_array", "chunked_array", "schema", "field"}
    | {"type_for_alias", "py_buffer"},
    "scipy": {"csr_array", "csc_array", "coo_array"},
}


class _DataUnpickler(pickle.Unpickler):
    """Makes data and calls nothing else, since a store may have come from anyone."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if name in _MAKERS.get(package, ()):
            return super().find_class(module, name)
        if module.startswith(("seisproj.", "seisproj_user_")) and "." not in name:
            found = super().find_class(module, name)
            is_class = isinstance(found, type)
            if is_class and (
                dataclasses.is_dataclass(found) or issubclass(found, tuple | Table | Grid)
            ):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


def piece_name(call: int, position: int, piece: Any) -> bytes | None:
    """What tells this piece from every other of its step; None if that cannot be worked out."""
    try:
        return xxhash.xxh3_128_digest(pickle.dumps((call, position, piece)))
    except (pickle.PicklingError, TypeError, AttributeError):
        return None


class Journal:
    """An append-only file of piece results, each with its checksum."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self._places: dict[bytes | None, tuple[int, int]] = {}
        host, boot = socket.gethostname(), round(psutil.boot_time() / 30)
        marker = path.with_suffix(".host")
        with contextlib.suppress(OSError):
            last_host, last_boot = marker.read_text(encoding="utf-8", errors="replace").rpartition(
                " "
            )[::2]
            # If the machine went down, samples that the journal vouches for may be lost.
            if last_host != host or last_boot == str(boot):
                self._scan()
        if not self._places:
            self.discard()
        marker.write_text(f"{host} {boot}", encoding="utf-8")

    def has(self, name: bytes | None) -> bool:
        """Whether an earlier run finished this piece."""
        if name not in self._places:
            return False
        try:
            self.recall(name)
        except (pickle.UnpicklingError, ImportError, AttributeError):
            return False
        return True

    def recall(self, name: bytes | None) -> Any:
        start, size = self._places[name]
        with self.path.open("rb") as file:
            file.seek(start)
            return _DataUnpickler(io.BytesIO(file.read(size))).load()

    def add(self, name: bytes | None, result: Any, seconds: float) -> None:
        if name is None or (result is not None and seconds < _LEAST_SECONDS):
            return
        try:
            content = pickle.dumps(result, protocol=5)
        except (pickle.PicklingError, TypeError, AttributeError):
            return
        if len(content) < 100 + _BYTES_PER_SECOND * seconds:
            with self._lock, self.path.open("ab") as file:
                file.write(_HEAD.pack(name, len(content), xxhash.xxh3_64_digest(content)) + content)

    def forget(self) -> None:
        """Trust nothing that an earlier run left."""
        if self._places:
            self.discard()

    def discard(self) -> None:
        self._places.clear()
        self.path.unlink(missing_ok=True)

    def _scan(self) -> None:
        whole, end = 0, self.path.stat().st_size
        with self.path.open("r+b") as file:
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                name, size, checksum = _HEAD.unpack(head)
                start = file.tell()
                if start + size > end or xxhash.xxh3_64_digest(file.read(size)) != checksum:
                    break
                self._places[name], whole = (start, size), start + size
            file.truncate(whole)
