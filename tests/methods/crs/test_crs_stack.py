import numpy as np
import pytest

from seisproj.kernels.wavelets import ricker
from seisproj.methods import DataError, Grid, PlainContext, Traces
from seisproj.methods.crs._attributes import surface_velocity
from seisproj.methods.crs.smooth_attributes import SmoothAttributes
from tests.methods.crs.lines import (
    AXIS,
    MIDDLE,
    V,
    along,
    crs,
    decibels,
    diffractor,
    gathers,
    plane,
    search,
)

DIPPING = plane(600, 15)


@pytest.fixture(scope="module")
def noisy():
    traces = gathers([(1, DIPPING)], 0.7)
    start = search(traces)
    return traces, start, crs(traces, start=start)


def zero_offset(stack, *events):
    """The middle of a stack below 0.3 s, and what it should be."""
    middle = np.abs(stack["x"] - MIDDLE) <= 150
    x, time = stack["x"][middle], AXIS.values[75:]
    return stack.read(middle)[:, 75:], sum(
        ricker(time - event(x, x)[:, None], 25) for event in events
    )


@pytest.mark.parametrize(("dip", "jitter"), [(-25, 0), (0, 0), (12, 5)])
def test_a_plane_has_its_dip_as_angle_and_no_normal_wave_curvature(dip, jitter):
    event, context = plane(600, dip), PlainContext()
    found = crs(gathers([(1, event)], jitter=jitter), context)
    on = along(found.attributes, event)
    np.testing.assert_allclose(on["angle"], dip, atol=0.05)
    np.testing.assert_allclose(on["k_nip"], 2 / (V * on["time"]), rtol=0.005)
    assert np.abs(on["k_n"] / on["k_nip"]).max() < 0.01
    assert surface_velocity(found.attributes) == V
    stack, truth = zero_offset(found.stack, event)
    assert decibels(stack - truth, truth) < -25
    assert not context.warnings
    assert np.abs(found.conflicts["amplitude"]).max(initial=0) < 0.03


def test_a_diffractor_has_equal_curvatures():
    event = diffractor(MIDDLE, 700)
    on = along(crs(gathers([(1, event)]), offset_aperture=350.0).attributes, event)
    np.testing.assert_allclose(on["k_n"], on["k_nip"], rtol=0.06)
    np.testing.assert_allclose(on["k_nip"], 2 / (V * on["time"]), rtol=0.03)
    np.testing.assert_allclose(
        on["angle"], np.degrees(np.arctan((on["x"] - MIDDLE) / 700)), atol=0.3
    )


def test_the_crs_stack_is_far_cleaner_than_the_cmp_stack(noisy):
    _, start, found = noisy
    (before, truth), (after, _) = (zero_offset(s.stack, DIPPING) for s in (start, found))
    assert decibels(after - truth, before - truth) < -9


def test_both_joint_optimisations_improve_on_the_separate_searches(noisy):
    traces, start, simplex = noisy
    plain, annealed = (crs(traces, start=start, optimisation=how) for how in ("none", "annealing"))
    semblance, error = [], []
    for found in (plain, simplex, annealed):
        on = along(found.attributes, DIPPING, 200)
        semblance.append(on["semblance"].mean())
        error.append(np.std(on["k_n"]))
    assert min(semblance[1:]) > semblance[0]
    assert max(error[1:]) < error[0]


def test_crossing_events_are_both_stacked_and_the_weaker_is_listed():
    other = plane(600, -15)
    traces = gathers([(1, DIPPING), (0.8, other)], 0.05)
    found, single = crs(traces), crs(traces, max_dips=1)
    rows = found.conflicts.take(
        (found.conflicts["x"] == MIDDLE) & np.isclose(found.conflicts["time"], 0.6)
    )
    assert along(found.attributes, DIPPING, 0)["angle"] == pytest.approx([15], abs=1)
    assert rows["angle"] == pytest.approx([-15], abs=1)
    crossing = np.flatnonzero(found.stack["x"] == MIDDLE)[0], 150
    assert found.stack.read()[crossing] == pytest.approx(1.8, abs=0.2)
    assert single.stack.read()[crossing] == pytest.approx(1, abs=0.2)
    assert not len(single.conflicts)


def test_dip_filtering_keeps_diffractions_out_of_the_angles():
    flat = plane(600, 0)
    traces = gathers([(1, flat), (4, diffractor(MIDDLE - 260, 540))], 0.05)
    start = search(traces, velocity_range=(1900, 2100))

    def worst(**options):
        return np.abs(along(crs(traces, start=start, **options).attributes, flat)["angle"]).max()

    assert worst() > 20
    assert worst(dip_filter=(-8, 8)) < 2
    assert worst(angle_range=(-8, 8)) > worst(dip_filter=(-8, 8))


def test_a_guide_chooses_the_weaker_of_two_events():
    traces = gathers([(1, DIPPING), (0.5, plane(600, -15))], 0.05)
    guide = Grid({"time": [0.0]}, {"angle": [-13.0], "k_n": [0.0]})
    on = along(crs(traces, guide=guide, k_n_deviation=2e-4).attributes, DIPPING, 0)
    assert on["angle"] == pytest.approx([-15], abs=1)
    assert abs(on["k_n"][0]) <= 2.01e-4


def test_the_fold_follows_the_fresnel_zone_and_the_offset_aperture(noisy):
    traces, start, _ = noisy
    found = crs(traces, start=start, period=0.04, offset_aperture=[(0.0, 100.0), (1.0, 800.0)])
    reach = V / np.cos(np.radians(15)) * np.sqrt(0.04**2 / 4 + 0.04 * 0.6) / 2
    inside = (np.abs(traces["x"] - MIDDLE) <= reach) & (traces["distance"] <= 520)
    assert along(found.attributes, DIPPING, 0)["fold"] == pytest.approx([inside.sum()], rel=0.12)


def test_the_unit_of_amplitude_changes_nothing(noisy):
    traces, _, found = noisy
    tiny = crs(Traces(traces.read() * np.float32(2.0**-70), traces.axis, traces.headers))
    np.testing.assert_allclose(tiny.stack.read() * 2.0**70, found.stack.read(), atol=1e-4)


def test_an_angle_stuck_at_the_edge_and_a_line_of_noise_are_named():
    crs(gathers([(1, DIPPING)], 0.1), stuck := PlainContext(), angle_range=(-10, 13))
    assert any("angle is stuck at the upper edge" in warning for warning in stuck.warnings)
    found = crs(gathers([], 1.0), empty := PlainContext())
    assert any("more coherent than noise" in warning for warning in empty.warnings)
    assert not len(found.conflicts)


def test_a_search_of_other_gathers_is_refused(noisy):
    with pytest.raises(DataError, match="same bins"):
        crs(gathers([(1, DIPPING)], shots=30), start=noisy[1])


def test_smoothing_removes_outliers_and_does_not_mix_events():
    x, time = 10.0 * np.arange(60), 0.5 + 0.004 * np.arange(40)
    true = np.where(x[:, None] < 300, 10.0, -10.0) + 0 * time
    random = np.random.default_rng(0)
    wild = random.random(true.shape) < 0.05
    angle = np.where(wild, 40, true + random.normal(0, 0.5, true.shape))
    k_nip = 1e-3 * np.where(wild, 3, 1 + random.normal(0, 0.03, true.shape))
    velocity = np.sqrt(2 * V / (time * np.cos(np.radians(angle)) ** 2 * k_nip))
    fields = {"velocity": velocity, "angle": angle, "k_nip": k_nip, "k_n": 0 * angle}
    rough = Grid({"x": x, "time": time}, fields | {"semblance": np.where(wild, 0.1, 0.6)})
    smooth = SmoothAttributes(attributes=rough).run(PlainContext())
    assert np.std((smooth["angle"] - true)[~wild]) < 0.2
    assert np.abs(smooth["angle"] - true)[~wild].max() < 1.5
    assert np.mean(np.abs(smooth["k_nip"][wild] - 1e-3) < 1e-4) > 0.95
    assert surface_velocity(smooth) == V


def test_smoothing_before_the_stack_steadies_the_attributes(noisy):
    traces, start, _ = noisy
    rough, smooth = (crs(traces, start=start, optimisation="none", smooth=s) for s in (False, True))
    before, after = (along(found.attributes, DIPPING, 200) for found in (rough, smooth))
    assert np.std(after["angle"]) < 0.8 * np.std(before["angle"])
    assert after["semblance"].mean() >= 0.99 * before["semblance"].mean()
