import numpy as np
import pytest

from seisproj.methods import DataError, Grid, PlainContext, Traces
from seisproj.methods.crs.partial_crs_stack import PartialCrsStack
from tests.methods.crs.lines import crs, decibels, diffractor, gathers, plane, record

# The slow last event crosses the second, as a multiple would.
EVENTS = [(1, plane(350, 5)), (-0.7, plane(760, -10)), (0.5, diffractor(700, 560))]
EVENTS += [(0.6, plane(525, 3, 1500))]


def partial(traces, context=None, **options):
    method = PartialCrsStack(traces=traces, attributes=crs(traces).attributes, **options)
    return method.run(context or PlainContext())


def error(result, rows):
    rows = rows & (np.abs(result["midpoint_x"] - 650) < 350)
    truth = record(EVENTS, result["source_x"][rows], result["receiver_x"][rows])
    return decibels(result.read(rows) - truth, truth)


@pytest.fixture(scope="module")
def clean():
    return gathers(EVENTS, 0.003)


def test_with_30_percent_of_the_traces_removed_they_are_rebuilt(clean):
    kept = clean.take(np.random.default_rng(1).random(len(clean)) > 0.3)
    result = partial(kept, regularise=True)
    assert error(result, result["filled"] & (result["distance"] >= 100)) < -15
    assert np.sum(~result["filled"] & result.is_live) == len(kept)
    assert error(result, ~result["filled"]) < -30


def test_missing_shots_and_the_near_offset_gap_are_filled(clean):
    result = partial(clean.take(~np.isin(clean["shot"], [10, 19, 20, 21])), regularise=True)
    np.testing.assert_allclose(result["source_x"].reshape(40, 32)[:, 0], 25 * np.arange(40))
    np.testing.assert_allclose(result["signed_offset"], np.tile(25 * np.arange(32), 40))
    np.testing.assert_allclose(result["x"], result["midpoint_x"])
    assert result.is_live.all()
    assert error(result, np.isin(result["shot"], [10, 19, 20, 21])) < -15
    assert error(result, result["distance"] == 0) < -15


def test_scattered_receivers_are_brought_to_regular_stations():
    result = partial(gathers(EVENTS, 0.003, jitter=6), regularise=True, spacing=25)
    np.testing.assert_allclose(result["signed_offset"], 25 * (result["channel"] - 1))
    assert error(result, result["distance"] >= 100) < -15


def test_gathers_come_out_cleaner_with_their_headers_and_dead_traces_rebuilt():
    noisy = gathers(EVENTS, 0.3)
    dead, everywhere = noisy["channel"] == 9, np.ones(len(noisy), bool)
    spoilt = Traces(noisy.read() + 99 * dead[:, None], noisy.axis, noisy.headers)
    result = partial(spoilt.with_headers(dead=dead))
    assert error(result, everywhere) < error(noisy, everywhere) - 10
    assert error(result, dead) < error(noisy, dead) - 10
    np.testing.assert_array_equal(result["shot"], noisy["shot"])
    np.testing.assert_array_equal(result["filled"], dead)


def test_a_gap_too_wide_to_fill_is_left_dead_and_named(clean):
    holed = clean.take(np.abs(clean["midpoint_x"] - 650) > 200)
    result = partial(holed, context := PlainContext(), regularise=True)
    middle = np.abs(result["midpoint_x"] - 650) < 50
    assert not result.is_live[middle].any()
    assert not result.read(middle).any()
    assert "no recorded neighbour" in context.warnings[0]


def test_a_grid_that_is_not_attributes_is_refused(clean):
    model = Grid({"depth": [0.0]}, {"velocity": [2000.0]})
    with pytest.raises(DataError, match="attributes have no"):
        PartialCrsStack(traces=clean, attributes=model).run(PlainContext())
