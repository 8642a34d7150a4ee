"""Small projects and a command line for the tests of the tool itself."""

import os
import signal
import subprocess
import sys
import time

METHODS = '''
import os
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisproj.methods import *


class Ramp(Method):
    """Traces that count upward."""

    count: int = 6
    samples: int = 8
    gain: float = 1.0
    interval: Time = 0.004

    def run(self, context) -> Traces:
        values = self.gain * np.arange(self.count * self.samples).reshape(self.count, -1)
        shot, channel = np.divmod(np.arange(self.count), 3)
        return Traces(values, Axis(0, self.interval, self.samples), {"shot": shot, "channel": channel})


class Scale(Method):
    """Traces times a factor."""

    traces: Input[Traces]
    factor: float = 2.0

    def sample_bytes(self, input_bytes):
        return input_bytes

    def run(self, context) -> Traces:
        factor = self.factor
        return self.traces.apply(lambda block: factor * block.read())


class Sums(NamedTuple):
    main: Table
    by_shot: Grid


class Total(Method):
    """The sum of each trace, and of each shot."""

    traces: Input[Traces]

    def run(self, context) -> Sums:
        sums = self.traces.read().sum(axis=1, dtype=float)
        shots = self.traces.headers.groups("shot")
        grid = Grid({"shot": np.unique(self.traces["shot"])}, {"total": [sums[s].sum() for s in shots]})
        return Sums(self.traces.headers.with_columns(total=sums), grid)


class Gated(Method):
    """Pieces that log themselves. Those from `gate` on wait for the file `open` in `folder`."""

    folder: str
    pieces: int = 6
    gate: int = 3

    def run(self, context) -> Traces:
        folder, gate = Path(self.folder), self.gate
        samples = context.new_samples(self.pieces, 4)

        def piece(number):
            with (folder / "log").open("a") as log:
                log.write(f"{number} {os.getpid()}\\n")
            deadline = time.monotonic() + 120
            while number >= gate and not (folder / "open").exists() and time.monotonic() < deadline:
                time.sleep(0.01)
            time.sleep(0.03)
            samples.write(np.array([number]), np.full((1, 4), number + 1.0))
            return np.array([number, os.getpid()])

        number, process = np.transpose(list(context.map(piece, range(self.pieces))))
        return Traces(samples, Axis(0, 1, 4), {"shot": number, "process": process})
'''

CHAIN = """
[project]
name = "chain"

[vars]
factor = 2

[steps.raw]
method = "ramp"
interval = "4 ms"

[steps.scaled]
method = "scale"
traces = "raw"
factor = "${factor}"

[steps.sums]
method = "total"
traces = "scaled"

[steps.wells]
method = "read_table"
file = "wells.csv"

[steps.deep]
method = "sql"
query = "select count(*) as n from wells where depth > 10"
"""
FILES = {"methods/own.py": METHODS, "wells.csv": "name,depth\na,5\nb,20\n"}
COMMAND = [sys.executable, "-m", "seisproj"]


def edit(project, old, new, file="project.toml"):
    path = project.root / file
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def value(project, sql):
    (row,) = project.query(sql).to_rows()
    (cell,) = row.values()
    return cell


def call(folder, *arguments, **options):
    """The command, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=folder, capture_output=True, text=True, **options
    )


def start(folder, *arguments, threads=1):
    return subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "SEISPROJ_THREADS": str(threads)},
        # A test run in the background ignores Ctrl-C, and would pass that on.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        if os.name == "posix"
        else None,
    )


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def logged(folder):
    """The (piece, process) pairs that `gated` has begun."""
    log = folder / "log"
    lines = log.read_text().splitlines() if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def gated(folder, **more):
    keys = "".join(f"{key} = {setting}\n" for key, setting in more.items())
    return f"\n[steps.slow]\nmethod = 'gated'\nfolder = '{folder}'\n{keys}"


TEXAS_GATHERS = """
[steps.raw]
method = "read_traces"
files = '{file}'
[steps.gained]
method = "gain"
traces = "raw"
agc = "0.5 s"
[steps.filtered]
method = "bandpass"
traces = "gained"
low = "15 Hz"
high = "60 Hz"
[steps.levelled]
method = "elevation_statics"
traces = "filtered"
velocity = "6000 ft/s"
[steps.gathers]
method = "bin_cmps"
traces = "levelled"
"""
