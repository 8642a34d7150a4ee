"""Radon against PyLops, and SRME's growth with the length of the line."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, best_times, measured_run


def rows(full):
    yield from radon()
    yield from srme()


def radon():
    """One irregular gather, so that nothing is shared between gathers."""
    import pylops

    from seisproj.kernels.wavelets import ricker
    from seisproj.methods import Axis, PlainContext, Traces
    from seisproj.methods.multiples.radon_demultiple import RadonDemultiple

    axis, random = Axis(0, 0.004, 701), np.random.default_rng(0)
    distance = 100 + 25 * np.arange(80) + random.uniform(-5, 5, 80)
    place = (distance / distance.max())[:, None]

    def events(times, lags):
        shapes = [
            ricker(axis.values - t - q * place**2, 25) for t, q in zip(times, lags, strict=True)
        ]
        return np.tensordot(random.uniform(0.3, 1, len(times)), shapes, 1) * (1 - 0.3 * place**2)

    wanted = events(np.linspace(0.4, 2.4, 9), np.zeros(9))
    multiples = events(random.uniform(0.8, 2.2, 10), random.uniform(0.08, 0.4, 10))
    data = (wanted + multiples + 0.005 * random.normal(size=wanted.shape)).astype(np.float32)
    wanted, lags = data - multiples, 0.0125 * np.arange(-8, 49)
    traces = Traces(data, axis, {"cmp": np.ones(80, int), "distance": distance})
    settings = {"cut": 0.04, "moveout_range": lags[[0, -1]].tolist(), "moveout_step": 0.0125}
    curved = np.clip(2 * lags / 0.04 - 1.5, 0, 1)[:, None].astype(np.float32)

    def ours(sharp):
        method = RadonDemultiple(
            traces=traces, high_resolution=sharp, frequency_range=(0, 80), **settings
        )
        return method.run(PlainContext()).main.read()

    def peer(sharp, engine):
        transform = pylops.signalprocessing.FourierRadon2D(
            axis.values,
            place[:, 0],
            lags,
            1024,
            flims=(0, 328),
            kind="parabolic",
            engine=engine,
            dtype="float32",
        )
        if sharp:
            settings = {"niter": 40, "eps": 2.0, "alpha": 1 / (80 * len(lags))}
            model = pylops.optimization.sparsity.fista(transform, data.ravel(), **settings)[0]
        else:
            model = pylops.optimization.basic.lsqr(transform, data.ravel(), damp=1.26, niter=10)[0]
        return data - transform @ (model.real.reshape(len(lags), -1) * curved)

    for sharp, name in ((False, "Least-squares Radon"), (True, "High-resolution Radon")):
        own, other = (
            10 * np.log10(np.sum(multiples**2) / np.sum((result - wanted) ** 2))
            for result in (ours(sharp), peer(sharp, "numba"))
        )
        detail = f"{own:.1f} against {other:.1f} dB"
        yield Row(f"{name}, dB better than PyLops", own - other, at_least=0, detail=detail)
        peers = [partial(peer, sharp, engine) for engine in ("numpy", "numba")]
        own, *others = best_times(partial(ours, sharp), *peers, repeats=2)
        other = min(others)
        detail = f"{own:.3f} s against {other:.3f} s; 80 x 701 samples, 57 parabolas"
        yield Row(f"{name}, times as fast as PyLops", other / own, at_least=5, detail=detail)


_LINE = '''
import numpy as np
from seisproj.kernels.wavelets import ricker
from seisproj.methods import Axis, Context, Field, Method, Table, Traces

class SeaFloor(Method):
    """A level sea floor and its multiples, on 84 channels."""
    shots: int = Field(description="How many.")

    def run(self, context: Context) -> Traces:
        axis, (shot, lag) = Axis(0, 0.004, 701), np.indices((self.shots, 84)).reshape(2, -1)
        times = [np.hypot(0.55 * n, np.arange(84)[:, None] / 60) for n in range(1, 6)]
        one = sum((-0.4) ** n * ricker(axis.values - t, 25) / t**0.5 for n, t in enumerate(times))
        headers = Table({"shot": shot, "source_x": 25.0 * shot, "receiver_x": 25.0 * (shot + lag)})
        return Traces.computed(lambda rows: one[lag[rows]], axis, headers)
'''
_SPEC = """
[project]
name = "srme"
[steps.line]
method = "sea_floor"
shots = {}
[steps.srme]
method = "predict_multiples_srme"
traces = "line"
"""


def srme():
    runs = []
    for shots in (20, 280, 2800):
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "methods").mkdir()
            (Path(folder) / "methods" / "line.py").write_text(_LINE)
            (Path(folder) / "project.toml").write_text(_SPEC.format(shots))
            runs.append(measured_run(folder, "run", "--no-report"))
    _, short, long = runs
    detail = f"{short.cpu:.1f} s for 280 shots, {long.cpu:.1f} s for 2,800"
    yield Row("SRME, time for ten times the line", long.cpu / short.cpu, at_most=11, detail=detail)
    yield Row("SRME, memory at 2,800 shots, GB", long.memory / 1e9, at_most=2)
