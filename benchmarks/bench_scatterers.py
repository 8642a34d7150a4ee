"""Scatterer imaging against the plain C kernel, and the cost of the spread function.

The survey is that of the `arava_scatterers` example, on flat ground as the C kernel needs.
"""

import ctypes
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, best_times, c_baseline
from seisproj.data import Frame, Grid
from seisproj.data.geometry import positions
from seisproj.kernels.eikonal import traveltimes
from seisproj.methods import PlainContext
from seisproj.methods.geometry.stations import Stations
from seisproj.methods.scattering.scatterer_image import ScattererImage
from seisproj.methods.scattering.spread_function import SpreadFunction
from seisproj.methods.scattering.synthetic_scatterers import SyntheticScatterers

EXAMPLE = Path(__file__).parents[1] / "example_projects" / "arava_scatterers"
DEPTH, SPEED = [0, 500, 1000, 2000, 4000, 6500], [2300, 3150, 3800, 4190, 5100, 6100]
MODEL = Grid({"depth": np.array(DEPTH, float)}, {"velocity": np.array(SPEED, float)})
GRID = {"x": [-9000, 3000], "y": [0, 12000], "z": [0, 4000], "step": 125}
SETTINGS = {"velocity": MODEL, "grid": GRID, "window": 0.25, "vp_vs": 1.83}
TABLE_STEP, WINDOW_SAMPLES = 25.0, 49


class OneThread(PlainContext):
    def map(self, function, pieces, label=""):
        return map(function, pieces)


def records():
    context = OneThread(Frame(origin=(30.495884, 35.307839), rotation=12))
    files = {"sources": EXAMPLE / "shots.csv", "receivers": EXAMPLE / "receivers.csv"}
    geometry = Stations(**files).run(context).with_columns(z=0.0, depth=0.0)
    plane = {"start": [1000, 0], "end": [1000, 12000], "z": [500, 4000], "spacing": 500}
    made = SyntheticScatterers(
        geometry=geometry,
        velocity=MODEL,
        planes=[plane],
        frequency=9,
        interval=0.005,
        end_time=10,
        noise=0.2,
        direct=False,
    ).run(context)
    return type(made.main)(made.main.read(), made.main.axis, made.main.headers)


def plain_c(traces, scan):
    """A function that gives the C kernel's image of one gather. Its table is made beforehand."""
    speed = np.interp(TABLE_STEP * np.arange(280), DEPTH, SPEED)
    table = traveltimes(np.tile(1 / speed[:, None], (1, 900)), TABLE_STEP, (0, 0)).times
    nodes = np.stack(np.meshgrid(*scan.axes.values(), indexing="ij"), axis=-1).reshape(-1, 3)
    table, nodes = table.astype(np.float32), nodes.astype(np.float32)
    kernel, real = c_baseline().scatterer_image, ctypes.c_float

    def image(gather):
        part, result = traces.take(gather.rows), np.empty(len(nodes), dtype=np.float32)
        samples = part.read()
        source, receivers = (
            np.ascontiguousarray(positions(part.headers, end)[:, :2], dtype=np.float32)
            for end in ("source", "receiver")
        )
        kernel(
            *(samples.ctypes, *samples.shape, real(part.axis.step)),
            *(source.ctypes, receivers.ctypes, table.ctypes, table.shape[1], real(TABLE_STEP)),
            *(nodes.ctypes, ctypes.c_long(len(nodes)), WINDOW_SAMPLES),
            *(*map(real, gather.limits), result.ctypes),
        )
        return result

    return image


def rows(full):
    traces = records()
    method = ScattererImage(traces=traces, **SETTINGS)
    scan = method.scan(OneThread(), ("shot", "array_id"))
    peer, some = plain_c(traces, scan), scan.gathers[:: 1 if full else 7]
    ours, theirs = method.gather_image(scan, some[-1]), peer(some[-1])
    both = (ours[: len(theirs)] > 0) & (theirs > 0)
    difference = np.abs(ours[: len(theirs)] - theirs)[both].mean()
    yield Row("scatterer image, mean difference from C", difference, at_most=0.01)

    time, peer_time, whole = best_times(
        lambda: [method.gather_image(scan, gather) for gather in some],
        lambda: [peer(gather) for gather in some],
        lambda: method.run(OneThread()),
    )
    detail = f"{time:.2f} s against {peer_time:.2f} s for {len(some)} gathers"
    yield Row("scatterer kernel, times as fast as C", peer_time / time, 3.5, detail=detail)
    scaled = peer_time * len(scan.gathers) / len(some)
    detail = f"{whole:.2f} s with its traveltimes, against {scaled:.2f} s"
    yield Row("whole image, times as fast as C", scaled / whole, detail=detail)

    # Without --full, every eleventh gather stands for all, which overstates the fixed costs.
    chosen = scan.gathers[:: 1 if full else 11]
    part = traces.take(np.concatenate([gather.rows for gather in chosen]))
    SpreadFunction(traces=part, lattice={"step": 12_000}, **SETTINGS).run(OneThread())
    spread = SpreadFunction(traces=part, lattice={"step": 1000}, **SETTINGS)
    (cost,) = best_times(lambda: spread.run(OneThread()), repeats=1)
    cost *= len(scan.gathers) / len(chosen)
    detail = f"{cost:.1f} s against {whole:.2f} s"
    yield Row("spread of 845 scatterers, in images", cost / whole, at_most=200, detail=detail)
    command = [sys.executable, "-m", "benchmarks.bench_scatterers"]
    yield Row("image and spread, peak MB", float(subprocess.check_output(command)), at_most=1000)


if __name__ == "__main__":
    made = records()
    ScattererImage(traces=made, **SETTINGS).run(OneThread())
    SpreadFunction(traces=made, lattice={"step": 12_000}, **SETTINGS).run(OneThread())
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
