"""Tomography on its defaults against pyGIMLi. `--full` adds the steep lines and the 1 km line."""

import contextlib
import importlib
import io
import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, best_times, shared_folder
from seisproj.methods import Picks, PlainContext
from seisproj.methods.tomography.tomography import Tomography

PEER = {"zWeight": 0.2, "vTop": 500, "vBottom": 5000}


def load(path):
    """The same picks for both programs. Those that neither can use are left out."""
    from pygimli.physics import traveltime

    logging.getLogger("pyGIMLi").setLevel(logging.ERROR)
    data = traveltime.DataContainerTT(str(path))
    data.markInvalid((np.array(data["t"]) <= 0) | (np.array(data["s"]) == np.array(data["g"])))
    data.removeInvalid()
    x, y, z = np.array(data.sensors()).T
    for number, place in enumerate(zip(x, y + z, strict=True)):
        data.setSensorPosition(number, place)
    columns = {"time": np.array(data["t"])}
    for end, key in (("source", "s"), ("receiver", "g")):
        at = np.array(data[key], dtype=int)
        columns |= {f"{end}_x": x[at], f"{end}_y": 0.0, f"{end}_z": -(y + z)[at]}
    if data.haveData("err"):
        columns["error"] = np.array(data["err"])
    return data, Picks(columns)


def compare(name, path, cell_area, speed_up=None, noise=0.0, secondary=3):
    """A fit at the level of a known `noise` counts as equal to any closer one."""
    from pygimli.physics import traveltime

    data, picks = load(path)

    def ours():
        return Tomography(picks=picks).run(PlainContext())

    residual = ours().residuals["residual"]
    (before,) = best_times(ours, repeats=2)
    manager, start = traveltime.TravelTimeManager(data), time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        manager.invert(paraMaxCellSize=cell_area, secNodes=secondary, **PEER)
    peer_time = time.process_time() - start
    own_time = min(before, *best_times(ours, repeats=2))

    peer_residual = picks["time"] - np.array(manager.inv.response)
    rms, peer_rms = (1e3 * np.sqrt(np.mean(r**2)) for r in (residual, peer_residual))
    own, peer = (
        100 * np.sqrt(np.mean((r / picks["time"]) ** 2)) for r in (residual, peer_residual)
    )
    detail = f"pyGIMLi {peer_rms:.3f}; relative {own:.2f}% against {peer:.2f}%"
    yield Row(f"tomography, {name}, RMS, ms", rms, at_most=max(peer_rms, noise), detail=detail)
    if speed_up:
        detail = f"{own_time:.2f} s against {peer_time:.1f} s"
        label = f"tomography, {name}, times as fast as pyGIMLi"
        yield Row(label, peer_time / own_time, at_least=speed_up, detail=detail)


def refraction_case():
    sys.path.insert(0, str(shared_folder() / "acceptance"))
    case = importlib.import_module("cases.refraction")
    with tempfile.TemporaryDirectory() as folder:
        case.make(Path(folder), np.random.default_rng(1))
        yield from compare("refraction case", Path(folder) / "line.sgt", 200, 50, 1e3 * case.NOISE)


def rows(full):
    data = shared_folder() / "data"
    yield from compare("Koenigsee", data / "picks-koenigsee" / "koenigsee.sgt", 5, 15)
    if full:
        for name in ("L1.txt", "L2.txt", "L8.dat"):
            yield from compare(name[:2], data / "picks-catchment" / name, 15, secondary=2)
        yield from refraction_case()
