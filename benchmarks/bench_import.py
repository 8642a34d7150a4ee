"""Importing 1 GB of IBM-float SEG-Y into a project, against segyio's bare memory-mapped read."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import segyio

from benchmarks.harness import Row, best_times
from seisproj import Project

CHANNELS, SAMPLES = 240, 1501
SPEC = '[project]\nname = "line"\n\n[steps.raw]\nmethod = "read_traces"\nfiles = "line.sgy"\n'


def write_line(path, size):
    """One shot from segyio, repeated along the line until the file has `size` bytes."""
    spec = segyio.spec()
    spec.format, spec.tracecount, spec.samples = 1, CHANNELS, 4.0 * np.arange(SAMPLES)
    with segyio.create(path, spec) as file:
        file.trace = np.random.default_rng(0).normal(size=(CHANNELS, SAMPLES)).astype(np.float32)
    content = path.read_bytes()
    words = np.frombuffer(content, ">i4", offset=3600).reshape(CHANNELS, -1).copy()
    with path.open("wb") as file:
        file.write(content[:3600])
        for shot in range(1, size // words.nbytes + 2):
            words[:, 2], words[:, 3] = shot, np.arange(1, CHANNELS + 1)
            words[:, 18], words[:, 20] = 25 * shot, 25 * (shot + words[:, 3])
            file.write(words.data)


def rows(full):
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        write_line(root / "line.sgy", 10**9)
        (root / "project.toml").write_text(SPEC)

        def ours():
            Project(root).run(report=False)

        def forget():
            shutil.rmtree(root / ".seisproj")

        def peer():
            with segyio.open(root / "line.sgy", ignore_geometry=True) as file:
                file.mmap()
                file.trace.raw[:]

        time, _, peer_time = best_times(ours, forget, peer)
    detail = f"{time:.2f} s against {peer_time:.2f} s"
    yield Row("import of 1 GB, in segyio's bare reads", time / peer_time, at_most=3, detail=detail)
