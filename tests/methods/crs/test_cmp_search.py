import numpy as np
import pytest
from pydantic import ValidationError

from seisproj.kernels.wavelets import ricker
from seisproj.methods import Axis, DataError, Grid, PlainContext, Traces
from seisproj.methods.crs.cmp_search import CmpSearch
from tests.methods.crs.lines import MIDDLE, along, gathers, plane, search

SEABED, PRIMARY = plane(300, 0, 1500), plane(630, 0, 2100)
MULTIPLE, WEAK = plane(600, 0, 1500), plane(920, 0, 2300)


@pytest.fixture(scope="module")
def marine():
    """The multiple of the seabed hides a weak primary at 0.8 s."""
    return gathers([(1, SEABED), (0.6, PRIMARY), (-0.7, MULTIPLE), (0.3, WEAK)], 0.05, channels=44)


@pytest.mark.parametrize("jitter", [0, 5])
@pytest.mark.parametrize(
    "axis", [Axis(0, 0.004, 251), Axis(-0.05, 0.001, 900), Axis(0.304, 0.008, 80)]
)
def test_a_dipping_plane_has_the_velocity_over_the_cosine_of_its_dip(axis, jitter):
    event = plane(600, 20)
    found = search(gathers([(1, event)], 0.02, jitter=jitter, axis=axis))
    on = along(found.attributes, event)
    assert np.median(on["velocity"]) == pytest.approx(2000 / np.cos(np.radians(20)), rel=0.005)
    assert on["semblance"].min() > 0.85
    middle = found.stack.read()[np.argmin(np.abs(found.stack["x"] - MIDDLE))]
    peak = np.argmin(np.abs(axis.values - 0.6))
    assert middle[peak] == pytest.approx(ricker(axis.values[peak] - 0.6, 25), abs=0.05)


def test_the_dynamic_bound_rejects_a_multiple_that_the_free_search_takes(marine):
    free = along(search(marine).attributes, MULTIPLE)
    bound = along(search(marine, dynamic_bound=True).attributes, MULTIPLE)
    np.testing.assert_allclose(free["velocity"], 1500, rtol=0.02)
    np.testing.assert_allclose(bound["velocity"], 2300, rtol=0.06)
    np.testing.assert_allclose(bound["velocity_min"], 0.97 * 2100, rtol=0.02)


def test_a_guide_or_a_range_that_rises_with_time_rejects_the_multiple_too(marine):
    guide = Grid({"time": [0.4, 0.6, 0.8]}, {"velocity": [1550.0, 2000.0, 2200.0]})
    guided = search(marine, velocity_range=None, guide=guide)
    rising = search(marine, velocity_range=(1000, 2000), final_range=(2100, 3000))
    for found in (guided, rising):
        np.testing.assert_allclose(along(found.attributes, WEAK)["velocity"], 2300, rtol=0.06)
        np.testing.assert_allclose(along(found.attributes, SEABED)["velocity"], 1500, rtol=0.01)


def test_noise_raises_no_bound_and_is_named():
    context = PlainContext()
    found = search(gathers([], 1.0), context, dynamic_bound=True)
    assert np.mean(found.attributes["velocity_min"][:, -1] > 1401) < 0.03
    assert any("more coherent than noise" in warning for warning in context.warnings)


def test_dead_and_muted_traces_do_not_dilute_the_stack():
    traces = gathers([(1, plane(600, 0))])
    dead, muted = traces["shot"] % 4 == 0, np.where(traces["distance"] > 600, 0.9, 0)
    spoilt = Traces(traces.read() + 50 * dead[:, None], traces.axis, traces.headers)
    found = search(spoilt.with_headers(dead=dead, live_start=muted))
    np.testing.assert_allclose(found.stack.read()[30:60, 150], 1, atol=0.02)
    assert found.attributes["fold"][30:60, 150].max() <= 9


@pytest.mark.parametrize(("ends", "edge"), [((2100, 3000), "lower"), ((1400, 1930), "upper")])
def test_a_velocity_stuck_at_the_edge_is_named(ends, edge):
    traces, stuck, free = gathers([(1, plane(600, 0))], 0.05), PlainContext(), PlainContext()
    search(traces, stuck, velocity_range=ends)
    search(traces, free)
    assert [f"stuck at the {edge} edge" in warning for warning in stuck.warnings] == [True]
    assert not free.warnings


def test_gathers_that_cannot_be_searched_are_named():
    with pytest.raises(DataError, match="no offsets"):
        search(gathers([(1, SEABED)]).with_headers(distance=0.0))
    with pytest.raises(DataError, match="fold is too low"):
        search(gathers([(1, SEABED)], channels=4))
    with pytest.raises(DataError, match="silent"):
        search(gathers([]))
    with pytest.raises(ValidationError, match="velocity_range"):
        CmpSearch(traces=gathers([]))
    search(gathers([(1, SEABED)], channels=8), context := PlainContext())
    assert any("fold is too low" in warning for warning in context.warnings)
