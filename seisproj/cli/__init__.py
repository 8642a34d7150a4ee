"""The command. Its exit status is 0, 1 for a failed step or check, 2 for a bad spec or call."""

import atexit
import gc
import os
import sys


def main() -> None:
    # Our own threads fill the cores. These must be set before NumPy is first imported.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(
                errors="replace", **({} if stream.isatty() else {"encoding": "utf-8"})
            )
    # Start-up makes many objects and no garbage, and the exit needs no sweep either.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from seisproj.cli.commands import app

    app(prog_name="seisproj")
