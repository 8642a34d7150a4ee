"""Whole commands: an idle run, a large plan, a line of SEG-Y, and the first run of all."""

import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from benchmarks.bench_import import write_line
from benchmarks.harness import Row, measured, measured_run
from seisproj import Project

CHAIN = """
[project]
[velocity.earth]
kind = "gradient"
velocity = "1500 m/s"
gradient = "0.5 1/s"
[steps.raw]
method = "read_traces"
files = "line.sgy"
[steps.filtered]
method = "bandpass"
traces = "raw"
low = "8 Hz"
high = "60 Hz"
[steps.gathers]
method = "bin_cmps"
traces = "filtered"
[steps.flat]
method = "nmo"
traces = "gathers"
velocity = "earth"
keep = false
[steps.stack]
method = "stack"
traces = "flat"
"""


def rows(full):
    yield from _first_and_idle_runs()
    yield from _plan()
    yield from _chain(1)
    if full:
        yield from _chain(10)


def _first_and_idle_runs():
    with tempfile.TemporaryDirectory() as folder:
        root = Project.init(Path(folder) / "demo", example="fault_line").root
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/kernels"):
            first, again = (measured_run(root, "run", "--force", "--no-report") for _ in range(2))
        detail = f"{first.cpu:.0f} s, then {again.cpu:.0f} s"
        yield Row("first demo, seconds compiling", first.cpu - again.cpu, at_most=60, detail=detail)
        yield Row("first demo, seconds drawing the report", measured_run(root, "run").cpu)
        bare = [sys.executable, "-c", "import duckdb, typer; from pydantic import BaseModel"]
        pairs = [(measured_run(root, "run").cpu, measured(bare).cpu) for _ in range(7)]
    idle, imports = map(min, zip(*pairs, strict=True))
    detail = f"{idle:.2f} s against {imports:.2f} s"
    yield Row("idle run, in bare imports", idle / imports, at_most=3, detail=detail)


def _plan():
    spec = '[project]\n[steps.s0]\nmethod = "sql"\nquery = "select 1 as n"\n'
    for k in range(1, 500):
        spec += f'[steps.s{k}]\nmethod = "sql"\nquery = "select n + {k} as n from s{k // 2}"\n'
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "project.toml").write_text(spec)
        project = Project(folder)
        project.run(report=False)
        start = time.process_time()
        project.status()
        inside = time.process_time() - start
        whole = min(measured_run(folder, "status").cpu for _ in range(3))
    detail = f"{inside:.2f} s without start-up"
    yield Row("`status` of 500 nodes, seconds", whole, at_most=1, detail=detail)


def _chain(gigabytes):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "project.toml").write_text(CHAIN)
        write_line(Path(folder) / "line.sgy", 10**7)
        measured_run(folder, "run", "--no-report")
        write_line(Path(folder) / "line.sgy", gigabytes * 10**9)
        read = measured_run(folder, "run", "--no-report", "--select", "raw")
        rest = measured_run(folder, "run", "--no-report")
        drawing = measured_run(folder, "run")
    name = f"{gigabytes} GB: filter, sort, NMO and stack"
    detail = f"{rest.cpu:.1f} s against {read.cpu:.1f} s; the report {drawing.cpu:.1f} s more"
    yield Row(f"{name}, in imports", rest.cpu / read.cpu, at_most=3, detail=detail)
    memory = max(one.memory for one in (read, rest, drawing)) / 1e9
    yield Row(f"{name}, with import and report, GB of memory", memory, at_most=1.5)
