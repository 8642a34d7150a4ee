"""Whole-file operations: atomic replacement, and content hashes that are computed once."""

import contextlib
import hashlib
import json
import os
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xxhash

Signature = tuple[int, int, int, int]
PARTIAL = ".partial"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which then takes the place of `path` at once or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}{PARTIAL}")
    try:
        yield draft
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_json(path: Path, content: Any) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(content), encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """A stored record; empty if it is missing or damaged, since it can be made again."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def write_sealed(path: Path, content: dict[str, Any]) -> None:
    """A record with a hash of itself, since damage can turn one valid number into another."""
    write_json(path, {**content, "seal": _seal(json.loads(json.dumps(content)))})


def read_sealed(path: Path) -> dict[str, Any]:
    """Of a record that its seal contradicts, only the version of its format is left."""
    content = read_json(path)
    if "seal" in content and content.pop("seal") != _seal(content):
        return {"format": content.get("format")}
    return content


def _seal(content: dict[str, Any]) -> str:
    return xxhash.xxh3_64_hexdigest(json.dumps(content).encode())


def digest(content: Any) -> str:
    """The hash of anything that JSON can hold."""
    return xxhash.xxh3_128_hexdigest(json.dumps(content, sort_keys=True, default=repr).encode())


def signature(path: Path) -> Signature:
    """What changes whenever a file does. Its change time, unlike its other times, cannot be set."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, xxhash.xxh3_128).hexdigest()


class FileHashes:
    """Content hashes, remembered for as long as a file keeps its signature."""

    def __init__(self, root: Path, record: Path) -> None:
        self._prefix, self._record = f"{root}{os.sep}", record
        self._known = read_json(record)
        self._changed = False
        self._lock = threading.Lock()

    def of(self, path: Path) -> str:
        """The hash of a file. Raises OSError."""
        current = signature(path)
        known = self._known.get(self._name(path))
        if isinstance(known, list) and tuple(known[:4]) == current and len(known) == 5:
            return known[4]
        # A file written within the clock's last tick could change again and keep its times.
        tick = 2e9 if current[1] % 10**9 == 0 else 2e7
        is_settled = abs(time.time_ns() - current[2]) > tick
        content = hash_file(path)
        if is_settled and signature(path) == current:
            self.remember(path, content, current)
        return content

    def remember(self, path: Path, content: str, current: Signature | None = None) -> None:
        with self._lock:
            self._known[self._name(path)] = [*(current or signature(path)), content]
            self._changed = True

    def forget_missing(self) -> None:
        with self._lock:
            self._known = {n: k for n, k in self._known.items() if Path(self._prefix, n).exists()}
            self._changed = True

    def save(self) -> None:
        """Keep the hashes for next time, if there is a store and it can be written to."""
        with self._lock, contextlib.suppress(OSError):
            if self._changed and self._record.parent.is_dir():
                write_json(self._record, self._known)
                self._changed = False

    def _name(self, path: Path) -> str:
        return str(path).removeprefix(self._prefix)
