"""What every benchmark shares: rows, timing, and the plain C baseline."""

import ctypes
import functools
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Unavailable(Exception):
    """A peer or a data set is missing, so the benchmark is skipped with this reason."""


@dataclass
class Row:
    """One measured figure and its target. `detail` gives the times or errors behind it."""

    name: str
    value: float
    at_least: float = -math.inf
    at_most: float = math.inf
    detail: str = ""

    @property
    def holds(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        bounds = [f">= {self.at_least:g}"] if math.isfinite(self.at_least) else []
        bounds += [f"<= {self.at_most:g}"] if math.isfinite(self.at_most) else []
        target = f" ({' and '.join(bounds)})" if bounds else ""
        verdict = "ok   " if self.holds else "SHORT"
        return f"{verdict} {self.name}: {self.value:.3g}{target}  {self.detail}".rstrip()


def best_times(*functions, repeats=3, clock=time.process_time):
    """The least time of each function. They take turns, so that a busy spell slows all alike.

    The default clock is this process's CPU time, which is its wall time on one thread.
    """
    best = [math.inf] * len(functions)
    for _ in range(repeats):
        for position, function in enumerate(functions):
            start = clock()
            function()
            best[position] = min(best[position], clock() - start)
    return best


class Usage(NamedTuple):
    """Seconds on the clock and on the processors, and the peak of anonymous memory in bytes."""

    wall: float
    cpu: float
    memory: int


def measured_run(folder, *arguments):
    """What a whole `seisproj` command uses, start-up included. It needs Linux."""
    return measured([sys.executable, "-m", "seisproj", *arguments], folder)


def measured(command, folder=None):
    with tempfile.TemporaryFile() as said:
        start, memory = time.perf_counter(), 0
        child = subprocess.Popen(command, cwd=folder, stdout=said, stderr=said)
        while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())
            memory = max(memory, 1024 * int(found[1]) if found else 0)
            time.sleep(0.005)
        child.returncode = os.waitstatus_to_exitcode(ended[1])
        if child.returncode:
            said.seek(0)
            raise RuntimeError(said.read().decode())
    return Usage(time.perf_counter() - start, ended[2].ru_utime + ended[2].ru_stime, memory)


def shared_folder():
    folder = os.environ.get("SEISPROJ_SHARED")
    if not folder or not Path(folder).is_dir():
        raise Unavailable("SEISPROJ_SHARED does not name the folder with the data and baseline")
    return Path(folder).resolve()


@functools.cache
def c_baseline():
    """The plain C kernels, compiled for this machine."""
    source = shared_folder() / "baseline" / "baseline.c"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        library = f"{scratch}/baseline.so"
        flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp", "-shared", "-fPIC"]
        subprocess.run(["gcc", *flags, str(source), "-o", library, "-lm"], check=True)
        return ctypes.CDLL(library)
