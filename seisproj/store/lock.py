"""One writer at a time. The operating system frees the lock when its holder dies."""

import contextlib
import logging
import os
import socket
import time
from collections.abc import Iterator

from seisproj.store.files import read_json, write_json
from seisproj.store.store import Store

log = logging.getLogger("seisproj")


@contextlib.contextmanager
def writing(store: Store, command: str) -> Iterator[bool]:
    """Hold the project's lock for this block. Yields whether it had to wait for another holder."""
    import filelock

    store.create()
    lock, note = filelock.FileLock(store.folder / "lock"), store.folder / "holder.json"
    waited = False
    try:
        lock.acquire(timeout=0.2)
    except filelock.Timeout:
        waited = True
        holder = read_json(note)
        log.warning(
            "Waiting for `seisproj %s` (process %s on %s, since %s) to finish.",
            *(holder.get(fact, "?") for fact in ("command", "process", "host", "since")),
        )
        lock.acquire()
    try:
        me = {"process": os.getpid(), "host": socket.gethostname(), "since": time.strftime("%X")}
        # `clean` must work on a full disk.
        with contextlib.suppress(OSError):
            write_json(note, {"command": command, **me})
        yield waited
    finally:
        lock.release()
