"""Kirchhoff migration against PyLops, its memory, and the tomographies against the CRS stack.

Our time is that of the whole method, with its traveltimes and filters. PyLops's is that of its
adjoint alone. Neither has an aperture, and we count only the pairs that we really sum.
"""

import os
import tracemalloc
import warnings

import numpy as np

from benchmarks.harness import Row, Unavailable, best_times
from seisproj.kernels.wavelets import band_noise, ricker
from seisproj.methods import Axis, Grid, Line, PlainContext, Traces
from seisproj.methods.crs.cmp_search import CmpSearch
from seisproj.methods.crs.crs_stack import CrsStack
from seisproj.methods.migration.kirchhoff_depth import KirchhoffDepth
from seisproj.methods.reflection.bin_cmps import BinCmps
from seisproj.methods.reflection_tomography.nip_tomography import NipTomography
from seisproj.methods.reflection_tomography.pick_nip_waves import PickNipWaves
from seisproj.methods.reflection_tomography.pick_slopes import PickSlopes
from seisproj.methods.reflection_tomography.stereotomography import Stereotomography

AXIS, LINE = Axis(0, 0.004, 1001), Line.through([0, 1000], [0, 0])
X, Z = 12.5 * np.arange(321), 5.0 * np.arange(501)
IMAGE = {"x": (0, X[-1]), "z": (0, Z[-1]), "step": {"x": 12.5, "z": 5}}


def gradient(rate):
    return Grid({"z": np.array([0.0, 5e3])}, {"velocity": np.array([1500, 1500 + 5e3 * rate])})


def traces_of(source, receiver, samples, axis=AXIS):
    headers = {"source_x": source, "receiver_x": receiver, "midpoint_x": (source + receiver) / 2}
    headers |= {"midpoint_y": 0 * source, "distance": np.abs(receiver - source)}
    return Traces(samples, axis, headers, LINE)


def noise(count, axis=AXIS):
    return band_noise(np.random.default_rng(0), (count, axis.count), axis.step, 12, 38)


def against_pylops(shots):
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")
    try:
        from pylops.waveeqprocessing import Kirchhoff
    except ImportError as error:
        raise Unavailable("PyLops is not installed") from error
    sources, receivers = np.linspace(1000, 3000, shots), 500 + 25.0 * np.arange(121)
    source, receiver = (a.ravel() for a in np.meshgrid(sources, receivers, indexing="ij"))
    samples, context = noise(len(source)), PlainContext()
    traces = traces_of(source, receiver, samples)
    ours = KirchhoffDepth(traces=traces, velocity=gradient(0.6), grid=IMAGE, aperture=1e4)
    stations = [np.array([at, 0 * at]) for at in (sources, receivers)]
    wavelet = ricker(0.004 * np.arange(-15, 16), 25)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"mode": "analytic", "dynamic": True, "engine": "numba", "dtype": "float32"}
        peer = Kirchhoff(Z, X, AXIS.values, *stations, 2200.0, wavelet, 15, **options)
        time, base = best_times(
            lambda: ours.run(context), lambda: peer.H @ samples.ravel(), repeats=2
        )
    rate = context.measures["Pairs of trace and image point"][0] / time
    theirs = len(source) * len(X) * len(Z) / base
    detail = (
        f"{rate / 1e6:.0f} against {theirs / 1e6:.0f} million; {time:.1f} s against {base:.1f} s"
    )
    return Row("Kirchhoff pairs per second, times PyLops's", rate / theirs, 10, detail=detail)


def peak_bytes(channels):
    """The most that is held while traces that are made on demand are migrated."""
    source = np.repeat(np.arange(0, 2000, 25.0), channels)
    offset = np.tile(25.0 * (1 + np.arange(channels) % 40), 80)
    some, headers = (
        noise(64),
        traces_of(source, source + offset, noise(1).repeat(len(source), 0)).headers,
    )
    traces = Traces.computed(lambda rows: some[rows % 64], AXIS, headers)
    tracemalloc.start()
    KirchhoffDepth(traces=traces, velocity=gradient(0.6), grid=IMAGE).run(PlainContext())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def streamer_line(shots):
    """Five folded reflectors in a gradient, by Fermat's principle, in noise."""
    stations, axis, x = 25.0 * np.arange(shots + 84), Axis(0, 0.004, 701), np.arange(-500, 1e4, 5.0)
    shot, channel = np.indices((shots, 80)).reshape(2, -1)
    samples = 0.2 * noise(len(shot), axis)
    for depth in (420, 790, 1180, 1620, 2100):
        z = depth + 40 * np.sin(x / 700 + depth)
        legs = (
            np.arccosh(1 + 0.18 * ((x - stations[:, None]) ** 2 + z**2) / (1500 * (1500 + 0.6 * z)))
            / 0.6
        )
        time = np.concatenate([(legs[s] + legs[s + 4 : s + 84]).min(axis=1) for s in range(shots)])
        samples += ricker(np.clip(axis.values - time[:, None], -0.2, 0.2), 25)
    traces = traces_of(stations[shot], stations[shot + channel + 4], samples, axis)
    return BinCmps(traces=traces, spacing=12.5).run(PlainContext())[0]


def tomographies(shots):
    traces, context, stacks = streamer_line(shots), PlainContext(), []
    start = CmpSearch(traces=traces, velocity_range=(1100, 3200)).run(context)
    crs = CrsStack(traces=traces, cmp_search=start, surface_velocity=1500)
    (base,) = best_times(lambda: stacks.append(crs.run(context)), repeats=1)
    shared = {"start": gradient(0.3), "grid": {"z": (0, 2500), "step": {"x": 500, "z": 125}}}
    nip = PickNipWaves(stack=stacks[0].stack, attributes=stacks[0].attributes)
    times = best_times(
        lambda: NipTomography(picks=nip.run(context), **shared).run(context),
        lambda: Stereotomography(picks=PickSlopes(traces=traces).run(context), **shared).run(
            context
        ),
        repeats=2,
    )
    for name, time in zip(("NIP-wave tomography", "Stereotomography"), times, strict=True):
        detail = f"{time:.1f} s against {base:.1f} s"
        yield Row(f"{name} with its picking, in CRS stacks", time / base, at_most=1, detail=detail)


def rows(full):
    peak_bytes(8)  # Compiles.
    few, many = peak_bytes(40), peak_bytes(160)
    detail = f"{many / 1e6:.0f} MB against {few / 1e6:.0f} MB"
    yield Row(
        "Migration memory for four times the traces, ratio", many / few, at_most=1.2, detail=detail
    )
    yield from tomographies(280 if full else 140)
    yield against_pylops(81 if full else 41)
