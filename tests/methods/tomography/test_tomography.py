"""The times come from the closed form of a velocity that is linear in space."""

import re

import numpy as np
import pytest

from seisproj.data.sampling import sample
from seisproj.methods import DataError, Grid, Picks, PlainContext
from seisproj.methods.tomography.tomography import Tomography
from seisproj.report.figures.tomography import tomography as plates
from seisproj.report.plates import Step

NOISE = 2e-4
X = np.arange(0, 120.1, 4)


def stations(x, y=0.0, z=0.0):
    return np.column_stack(np.broadcast_arrays(x, y, z)).astype(float)


def survey(sources=None, receivers=None, gradient=(3, 0, 25), noise=NOISE):
    sources = stations(X[::5]) if sources is None else sources
    receivers = stations(X) if receivers is None else receivers
    shot, channel = np.indices((len(sources), len(receivers))).reshape(2, -1)
    a, b, size = sources[shot], receivers[channel], np.linalg.norm(gradient) + 1e-6
    mean = np.sqrt((600 + a @ gradient) * (600 + b @ gradient))
    time = 2 / size * np.arcsinh(size * np.linalg.norm(a - b, axis=1) / (2 * mean))
    time += np.random.default_rng(0).normal(0, noise, len(time))
    columns = {f"source_{axis}": a[:, i] for i, axis in enumerate("xyz")}
    columns |= {f"receiver_{axis}": b[:, i] for i, axis in enumerate("xyz")}
    return Picks({"shot": shot + 1, **columns, "time": time, "error": NOISE})


def run(picks, **parameters):
    context = PlainContext()
    return Tomography(picks=picks, **({"spacing": 4} | parameters)).run(context), context


def miss(model, gradient=(3, 0, 25)):
    """The 90th percentile of the relative error, where rays are dense."""
    rows = model.rows()
    truth = 600 + stations(rows["map_x"], rows["map_y"], rows["z"]) @ gradient
    return np.percentile(np.abs(rows["velocity"] / truth - 1)[rows["coverage"] > 0.5], 90)


@pytest.fixture(scope="module")
def plain():
    return run(survey())


def test_an_oblique_gradient_is_recovered_and_fitted_to_the_noise(plain):
    result, context = plain
    assert miss(result.model) < 0.03
    assert np.std(result.residuals["residual"]) == pytest.approx(NOISE, rel=0.15)
    assert context.warnings == []
    assert len(result.residuals) == 7 * 30
    assert {"smoothing", "depth"} <= set(context.derived)


def test_uniform_ground_shows_no_structure():
    result, context = run(survey(gradient=(0, 0, 0)))
    assert miss(result.model, (0, 0, 0)) < 0.01
    assert context.warnings == []


def test_coverage_adds_up_to_the_length_of_the_rays(plain):
    model, rays = plain[0].model, plain[0].rays
    length = sum(
        np.hypot(np.diff(rays["x"][r]), np.diff(rays["z"][r])).sum() for r in rays.groups("pick")
    )
    total = np.trapezoid(np.trapezoid(model["coverage"], model["z"]), model["x"])
    assert total == pytest.approx(length, rel=0.03)
    assert not model["coverage"][:, -1].any()


def test_a_steep_slope_with_buried_and_off_end_shots_is_recovered():
    x, gradient = np.array([-18, 2, 22, 42, 62, 82, 102, 135.0]), (12, 0, 24)
    picks = survey(stations(x, z=3 - 0.5 * x), stations(X, z=-0.5 * X), gradient)
    result, context = run(picks)
    model = result.model
    np.testing.assert_allclose(model.surface, -0.5 * model["x"], atol=1e-6)
    assert np.array_equal(np.isnan(model["velocity"]), model["z"] < model.surface[:, None] - 1e-6)
    assert miss(model, gradient) < 0.03
    assert context.warnings == []


def test_the_ground_stays_at_the_receivers_above_many_buried_shots():
    model = run(survey(stations(X, z=5.0), stations(X[::3])))[0].model
    np.testing.assert_allclose(model.surface, 0, atol=1e-9)
    assert miss(model) < 0.03


def test_a_reversed_oblique_line_in_utm_gives_the_same_model(plain):
    picks = survey()
    for end in ("source", "receiver"):
        x = picks[f"{end}_x"]
        moved = {"x": 7e5 - 0.8 * x, "y": 3.4e6 + 0.6 * x, "z": -812.0}
        picks = picks.with_columns(**{f"{end}_{axis}": moved[axis] for axis in "xyz"})
    model = run(picks.take(np.arange(len(picks))[::-1]))[0].model
    x, z = np.meshgrid(np.arange(20, 100, 5.0), np.arange(0, 20, 2.0))
    found = sample(model, x=7e5 - 0.8 * x, y=3.4e6 + 0.6 * x, z=z - 812)
    np.testing.assert_allclose(found, sample(plain[0].model, x=x, z=z), rtol=0.01)


def test_a_crooked_line_with_shots_beside_it_is_not_biased():
    y = 0.4 * np.abs(X - 60)
    result, _ = run(survey(stations(X[::5], y[::5] + 2), stations(X, y), (0, 0, 25)))
    assert miss(result.model, (0, 0, 25)) < 0.03


def test_swapping_sources_and_receivers_changes_nothing(plain):
    picks = survey()
    swapped = picks.with_columns(source_x=picks["receiver_x"], receiver_x=picks["source_x"])
    np.testing.assert_allclose(run(swapped)[0].model["velocity"], plain[0].model["velocity"], 1e-6)


def test_outliers_and_impossible_picks_are_set_aside_and_reported():
    picks = survey()
    time = picks["time"].copy()
    time[3::12] += 0.03
    time[[1, 2]] = -0.001, np.nan
    result, context = run(picks.with_columns(time=time))
    assert miss(result.model) < 0.03
    flagged, spoiled = result.residuals["outlier"], result.residuals["residual"] > 0.02
    assert flagged[spoiled].sum() == 18
    assert flagged[~spoiled].mean() < 0.02
    assert "1 without a time, 7 at zero offset, 1 with a time of zero" in context.warnings[0]
    assert "are outliers" in context.warnings[1]


def test_picks_without_errors_get_them_from_their_scatter():
    picks = survey(noise=0)
    time = picks["time"] * np.random.default_rng(1).normal(1, 0.03, len(picks))
    result, _ = run(Picks.from_table(picks.without("error")).with_columns(time=time))
    shares = result.residuals["error"] / result.residuals["observed"]
    assert np.median(shares) == pytest.approx(0.03, rel=0.3)
    assert miss(result.model) < 0.08


def test_a_poor_start_model_is_overcome():
    start = Grid({"depth": np.array([0, 100.0])}, {"velocity": np.array([1500, 3000.0])})
    assert miss(run(survey(), start=start)[0].model) < 0.06


def test_a_late_trigger_is_named_though_the_model_absorbs_it():
    picks = survey()
    context = run(picks.with_columns(time=picks["time"] + 0.004 * (picks["shot"] == 4)))[1]
    (named,) = re.findall(r"shot (\d) at 60 m \((\S+) ms", " ".join(context.warnings))
    assert [float(number) for number in named] == pytest.approx([4, 4], abs=0.4)


def shuffled():
    picks = survey()
    return picks.with_columns(time=np.random.default_rng(0).permutation(picks["time"]))


@pytest.mark.parametrize(
    ("picks", "parameters", "words"),
    [
        (shuffled, {}, "Do not trust this model"),
        (lambda: survey(stations([0.0])), {}, "rays hardly cross"),
        (
            lambda: survey().with_columns(source_z=40.0),
            {"iterations": 2},
            "40 m below the receivers",
        ),
        (lambda: survey(stations(X[::5], z=-9.0 * (X[::5] == 40))), {}, "Sources at 40 m stand"),
        (survey, {"depth": 12, "iterations": 5}, "base of the model"),
        (survey, {"velocity_range": [500, 1000], "iterations": 5}, "stands at a limit"),
        (survey, {"iterations": 1}, "had not settled"),
        (survey, {"error": "5 ms"}, "smoother than it need be"),
    ],
)
def test_a_doubtful_model_is_flagged(picks, parameters, words):
    assert words in " ".join(run(picks(), **parameters)[1].warnings)


def areal():
    x, y = np.indices((6, 6)).reshape(2, -1) * 20.0
    return survey(stations(x[::5], y[::5]), stations(x, y))


@pytest.mark.parametrize(
    ("picks", "parameters", "words"),
    [
        (lambda: survey().with_columns(time=1e3 * survey()["time"]), {}, "check the units"),
        (lambda: survey().take(slice(0, 5)), {}, "only 4 of 5 picks"),
        (lambda: survey().take(slice(0, 0)), {}, "only 0 of 0 picks"),
        (areal, {"dimensions": 2}, "picks of one line"),
        (lambda: survey(stations([0.0]), stations(0, z=X)), {}, "one place along the line"),
        (survey, {"phase": "S"}, 'no pick has the phase "S"'),
        (survey, {"spacing": "1 mm"}, 'Check "spacing"'),
        (survey, {"grid": {"z": [-90, -10]}}, "above the ground"),
    ],
)
def test_what_cannot_be_inverted_is_refused_with_the_cause(picks, parameters, words):
    with pytest.raises(DataError, match=words):
        run(picks(), **parameters)


def test_the_tomogram_is_veiled_only_where_rays_are_lacking(plain):
    drawn = list(plates(Step(None, {"main": plain[0].model, **plain[0]._asdict()})))
    assert len(drawn) == 5
    veil = drawn[0].frames.axes[0].collections[1].get_array()[..., 3]
    assert veil[3, 15] == 0
    assert veil[-1, 0] > 0.7
