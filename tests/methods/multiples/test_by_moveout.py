import numpy as np
import pytest

from seisproj.kernels.wavelets import ricker
from seisproj.methods import Axis, DataError, PlainContext, Traces
from seisproj.methods.multiples.fk_demultiple import FkDemultiple
from seisproj.methods.multiples.radon_demultiple import RadonDemultiple
from seisproj.methods.reading.read_traces import ReadTraces
from tests.methods.multiples import marine

AXIS = Axis(0, 0.004, 301)


def gather(events, distance):
    samples = sum(
        strength * ricker(AXIS.values - time - lag * (distance[:, None] / 2000) ** 2, 25)
        for strength, time, lag in events
    )
    return Traces(samples, AXIS, {"cmp": np.ones(len(distance), int), "distance": distance})


def long_offsets(orders):
    distance = np.arange(100, 1800, 25.0)
    headers = {"cmp": np.ones(len(distance), int), "distance": distance, "midpoint_x": 800.0}
    return Traces(marine.level(distance, orders), marine.AXIS, headers)


def test_high_resolution_separates_what_least_squares_smears():
    distance = np.random.default_rng(0).permutation(np.geomspace(150, 2000, 40))
    flat, curved = [(1, 0.4, 0), (-0.7, 0.7, 0)], [(0.8, 0.39, 0.08), (1, 0.66, 0.2)]
    traces, wanted = gather(flat + curved, distance), gather(flat, distance).read()
    errors = [
        np.sum(
            (
                RadonDemultiple(traces=traces, high_resolution=sharp)
                .run(PlainContext())
                .main.read()
                - wanted
            )
            ** 2
        )
        / np.sum((traces.read() - wanted) ** 2)
        for sharp in (True, False)
    ]
    assert errors[0] < 0.01 < errors[1] < 0.15


@pytest.mark.parametrize(("method", "least"), [(RadonDemultiple, 10), (FkDemultiple, 2)])
def test_gathers_with_their_moveout_lose_their_multiples_and_nothing_else(method, least):
    traces, primaries = long_offsets([1, 2, 3]), long_offsets([1])
    result = method(traces=traces, velocity=marine.VELOCITY).run(PlainContext())
    assert marine.gain(result.main, traces, primaries.read(), near=1200) > least
    np.testing.assert_allclose(result.main.read() + result.removed.read(), traces.read(), atol=1e-6)
    alone = method(traces=primaries, velocity=marine.VELOCITY).run(PlainContext())
    assert marine.harm(alone.removed, primaries) < -20


def test_fk_takes_the_steep_part_of_a_multiple():
    distance = np.arange(100, 2001, 20.0)
    traces = gather([(1, 0.4, 0), (1, 0.5, 0.4)], distance)
    left = FkDemultiple(traces=traces).run(PlainContext()).main.read()
    left -= gather([(1, 0.4, 0)], distance).read()
    energy = np.sum(left**2, axis=1) / np.sum(ricker(AXIS.values - 0.5, 25) ** 2)
    assert energy[(distance > 800) & (distance < 1800)].max() < 0.05


def test_the_velocity_must_suit_the_state_of_the_gathers():
    traces = long_offsets([1])
    with pytest.raises(DataError, match="corrected already"):
        RadonDemultiple(traces=traces.with_headers(nmo=True), velocity=marine.VELOCITY).run(
            PlainContext()
        )
    with pytest.raises(DataError, match="give `velocity`"):
        RadonDemultiple(traces=traces.with_headers(nmo=False)).run(PlainContext())
    context = PlainContext()
    RadonDemultiple(traces=traces).run(context)
    assert "not flat" in context.warnings[0]
    with pytest.raises(DataError, match="zero and the cut"):
        RadonDemultiple(traces=traces, moveout_range=(0.1, 0.5)).run(PlainContext())


def test_the_gulf_of_mexico_gather_keeps_its_flat_events_and_loses_the_curved(shared):
    path = shared / "refl-seismiclab" / "gom_cdp_nmo.su"
    traces = ReadTraces(files=str(path)).run(PlainContext())
    before = traces.read()
    after = RadonDemultiple(traces=traces).run(PlainContext()).main.read()
    time, place = traces.axis.values, (traces["distance"] / traces["distance"].max()) ** 2

    def power(samples, lag, start, end):
        """Of the stack along parabolas, which owes nothing to the transform under test."""
        inside = time[(time > start) & (time < end)]
        rows = [
            np.interp(inside + lag * x, time, row) for x, row in zip(place, samples, strict=True)
        ]
        return np.sum(np.mean(rows, axis=0) ** 2)

    def change(lags, *window):
        return 10 * np.log10(
            sum(power(after, q, *window) for q in lags)
            / sum(power(before, q, *window) for q in lags)
        )

    assert change(np.arange(0.2, 0.8, 0.02), 3.8, 6) < -12
    assert abs(change([0], 2.4, 3.6)) < 0.5
    assert change([0], 3.8, 6) > -2  # the tops of the multiples stack too
    assert not after[np.cumsum(np.abs(before), axis=1) == 0].any()
