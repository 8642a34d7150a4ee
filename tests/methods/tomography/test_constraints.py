import numpy as np
import pytest
from pydantic import ValidationError

from seisproj.methods import DataError, Grid
from seisproj.methods.tomography._tradeoff import corner
from tests.first_arrivals import NOISE, invert, line, square, survey

START = Grid({"depth": np.array([0, 100.0])}, {"velocity": np.array([750, 3250.0])})


def change(**parameters):
    """ln(velocity / start) at the nodes, by x and depth."""
    nodes = invert(line(), spacing=6, start=START, **parameters)[0].nodes
    shape = -1, len(np.unique(nodes["depth"]))
    return np.log(nodes["velocity"] / nodes["start"]).reshape(shape), np.unique(nodes["depth"])


def test_where_no_ray_passes_the_smallest_model_is_the_start_and_the_flattest_is_not():
    smallest, flattest = change(smallest=1, flattest=0, smoothing=10)[0], change(smoothing=10)[0]
    assert np.abs(smallest[:, 0]).max() > 0.1
    assert np.abs(smallest[[0, -1], -1]).max() < 1e-3
    assert np.abs(flattest[[0, -1], -1]).min() > 0.01


def test_a_stiff_smoothest_model_keeps_a_trend_that_a_stiff_flattest_one_loses():
    smoothest, flattest = (
        change(smoothest=1, flattest=0, smoothing=1e8)[0],
        change(smoothing=1e8)[0],
    )
    assert smoothest[-1, 0] - smoothest[0, 0] == pytest.approx(np.log(960 / 600), rel=0.2)
    assert np.ptp(flattest) < 0.1


def test_a_weight_that_grows_with_depth_holds_only_the_deep_nodes():
    found, depth = change(smallest=[[10, 0], [12, 1e5]], smoothing=10)
    assert np.abs(found[:, depth > 12]).max() < 0.003
    assert np.abs(found[:, 0]).max() > 0.1


def test_a_fixed_layer_keeps_its_start_velocity():
    found, depth = change(fixed="depth < 5 and x > 60", iterations=6)
    assert np.abs(found[11:, depth < 5]).max() < 1e-12
    assert np.abs(found[:5, 0]).min() > 0.05


def test_the_corner_of_the_tradeoff_curve_fits_about_to_the_noise():
    result, context = invert(line(), spacing=6, smoothing=[10.0**n for n in range(8)])
    curve = result.tradeoff
    assert np.all(np.diff(curve["roughness"][:6]) > 0)
    assert curve["rms"][curve["chosen"]] == pytest.approx(NOISE, rel=0.3)
    assert result.settings["smoothing"] == curve["smoothing"][curve["chosen"]]
    assert context.measures["Chosen smoothing"][0] == result.settings["smoothing"]


def test_a_straight_tradeoff_curve_has_no_corner():
    assert corner(np.array([1, 10, 100.0]), np.array([9, 3, 1.0])) is None
    assert corner(np.array([1, 2, 4, 100.0]), np.array([9, 4, 1.1, 1.0])) == 2


def test_time_terms_on_a_line_correct_a_late_trigger():
    picks = line()
    late = picks.with_columns(time=picks["time"] + 0.004 * (picks["shot"] == 4))
    result, context = invert(late, spacing=4, time_terms="sources")
    delay = result.time_terms["delay"]
    np.testing.assert_allclose(delay - np.median(delay), 0.004 * (np.arange(7) == 3), atol=4e-4)
    assert context.warnings == []


def test_picks_too_coarse_to_constrain_a_section_are_flagged():
    assert "cannot constrain" in " ".join(invert(line(), spacing=6, error="40 ms")[1].warnings)


@pytest.mark.parametrize("is_volume", [False, True])
def test_s_picks_give_vp_vs_with_vp_held_fixed(is_volume):
    x, z = np.array([-20, 140.0]), np.array([0, 200.0])
    vp = Grid({"x": x, "z": z}, {"velocity": 1100 + 2 * x[:, None] + 45 * z})
    picks = survey(square(3), square(8), (3, 0, 25)) if is_volume else line()
    model = invert(picks.with_columns(phase="S"), vp=vp, spacing=10, time_terms="none")[0].model
    rows = model.rows().take(model["hits"].ravel() > 20)
    x, z = rows["x"], rows["z"]
    np.testing.assert_allclose(rows["velocity"], 1100 + 2 * x + 45 * z)
    truth = rows["velocity"] / (600 + 3 * x + 25 * z)
    assert np.ptp(truth) > 0.3
    assert np.percentile(np.abs(rows["vp_vs"] / truth - 1), 90) < 0.03
    np.testing.assert_allclose(rows["vs"] * rows["vp_vs"], rows["velocity"])


def test_p_picks_that_are_called_s_are_refused():
    with pytest.raises(DataError, match="which S waves cannot"):
        invert(line().with_columns(phase="S"), vp=START, spacing=10)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"flattest": 0}, "must be above 0"),
        ({"nodes": {"depth": [5, 10]}}, "starts at 0"),
        ({"nodes": {"x": [5, 1]}}, "must ascend"),
        ({"dimensions": 2, "rotation": 10}, "need dimensions = 3"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(parameters, words):
    with pytest.raises(ValidationError, match=words):
        invert(line(), **parameters)
