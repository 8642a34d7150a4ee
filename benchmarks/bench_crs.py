"""The CMP search and the CRS stack against the plain C baseline, on CMPs of 60 x 1501 samples.

The line has 400 CMPs with --full, and otherwise 96. Our times include laying out the samples.
"""

import ctypes
import tracemalloc

import numpy as np

from benchmarks.harness import Row, best_times, c_baseline
from seisproj.kernels.crs_operator import stack_along
from seisproj.kernels.velocity_search import Gather, Search, search_velocities
from seisproj.kernels.wavelets import band_noise, ricker
from seisproj.methods import Axis, Line, PlainContext, Traces
from seisproj.methods.crs._attributes import coefficients
from seisproj.methods.crs._survey import PIECE, Survey
from seisproj.methods.crs.cmp_search import CmpSearch
from seisproj.methods.crs.crs_stack import CrsStack

FOLD, AXIS, SPACING = 60, Axis(0, 0.004, 1501), 12.5
PERIOD, WINDOW, WINDOW_SAMPLES = 0.04, 0.06, 15
EVERY_OFFSET = np.full(AXIS.count, 1e6)


def line(count, jitter=0.0):
    """Thirty undulating reflectors in noise. Alternate CMPs have interleaved offsets."""
    random = np.random.default_rng(0)
    cmp, place = np.indices((count, FOLD)).reshape(2, -1)
    x = SPACING * cmp
    offset = 100 + 50.0 * place + 25 * (cmp % 2) + jitter * random.uniform(-1, 1, len(x))
    samples = 0.5 * band_noise(random, (len(x), AXIS.count), AXIS.step, 8, 60)
    for t0 in np.linspace(0.4, 5.6, 30):
        time = np.hypot(t0 + 0.03 * np.sin(x / 700 + t0), offset / (1500 + 220 * t0))[:, None]
        near = np.rint(time / AXIS.step).astype(int) + np.arange(-16, 17)
        samples[np.arange(len(x))[:, None], near] += ricker(near * AXIS.step - time, 1 / PERIOD)
    headers = {"cmp": cmp, "x": x, "midpoint_x": x, "distance": offset}
    return Traces(samples, AXIS, headers, Line.through([0, x[-1]], [0, 0]))


def in_c(function, *arguments):
    """A call of the baseline, with its arguments converted beforehand."""
    kept = [np.ascontiguousarray(a, np.float32) if np.ndim(a) else a for a in arguments]

    def converted(a):
        if isinstance(a, np.ndarray):
            return a.ctypes.data_as(ctypes.c_void_p)
        return ctypes.c_float(a) if isinstance(a, float) else a

    return lambda: getattr(c_baseline(), function)(*map(converted, kept))


def ratio(name, ours, theirs, at_least, repeats):
    time, base = best_times(ours, theirs, repeats=repeats)
    detail = f"{time:.2f} s against {base:.2f} s"
    return Row(f"{name}, times as fast as the baseline", base / time, at_least, detail=detail), base


def velocity_search(name, traces, at_least):
    count, samples, offsets = len(traces) // FOLD, traces.read(), traces["distance"]
    slownesses, out = np.linspace(1 / 3000, 1 / 1400, 100), np.zeros((2, count, AXIS.count))
    spans, search = np.tile([0, AXIS.end], (FOLD, 1)), Search(0.0, AXIS.step, slownesses, WINDOW)
    gathers = [Gather(samples[rows], offsets[rows], spans) for rows in traces.headers.groups("cmp")]

    def ours():
        for first in range(0, count, PIECE):
            some = gathers[first : first + PIECE]
            bounds = (np.full((len(some), AXIS.count), end) for end in (1400.0, 3000.0))
            search_velocities(some, search, *bounds, EVERY_OFFSET)

    sizes = (count, FOLD, AXIS.count, AXIS.step)
    theirs = in_c("cmp_search", samples, *sizes, offsets, 1 / slownesses, 100, WINDOW_SAMPLES, *out)
    return ratio(f"CMP search, {name} offsets", ours, theirs, at_least, 3)[0]


def whole_stack(traces, context, **options):
    start = CmpSearch(traces=traces, velocity_range=(1400, 3000)).run(PlainContext())
    return CrsStack(traces=traces, cmp_search=start, surface_velocity=1500, **options).run(context)


def peak_bytes(traces):
    """The most that the steps hold besides their input. The optimisation itself holds nothing."""
    tracemalloc.start()
    whole_stack(traces, PlainContext(), optimisation="none")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows(full):
    c_baseline()
    count = 400 if full else 96
    traces = line(count)
    whole_stack(line(4), PlainContext())
    yield velocity_search("regular", traces, 6)
    yield velocity_search("irregular", line(count, jitter=20), 1.5)

    context, results = PlainContext(), []
    (whole,) = best_times(lambda: results.append(whole_stack(traces, context)), repeats=1)
    # The baseline has one aperture for all times: the default's at the middle of the record.
    side = int(context.derived["midpoint_aperture"][2][1] / SPACING)
    survey, operators = Survey.of(traces), coefficients(results[0].attributes)
    reach = np.full(AXIS.count, (side + 0.01) * SPACING)

    def ours():
        for piece in survey.pieces():
            x = survey.cmps.x[piece]
            panel = survey.panel(survey.around(x, reach[0]), PERIOD, WINDOW)
            stack_along(panel, x, AXIS.values, operators[piece], reach, EVERY_OFFSET)

    data = (traces.read(), count, FOLD, AXIS.count, AXIS.step, traces["distance"], SPACING, side)
    out = np.zeros((2, count, AXIS.count))
    theirs = in_c("crs_stack", *data, *np.moveaxis(operators, -1, 0), WINDOW_SAMPLES, *out)
    row, one_pass = ratio(f"CRS operator over {2 * side + 1} CMPs", ours, theirs, 3, 2)
    yield row
    name = "CMP search and default CRS stack, in passes of the baseline's operator"
    yield Row(name, whole / one_pass, at_most=30, detail=f"{whole:.1f} s")
    if full:
        short, long = peak_bytes(line(count // 2)), peak_bytes(traces)
        detail = f"{long / 1e6:.0f} MB against {short / 1e6:.0f} MB"
        yield Row(
            "CRS memory on a line twice as long, ratio", long / short, at_most=1.3, detail=detail
        )
