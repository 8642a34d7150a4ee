from dataclasses import replace

import numpy as np
import pytest

from seisproj.data.sampling import sample
from seisproj.methods import DataError, Grid, PlainContext
from seisproj.methods.grids.mask_grid import MaskGrid
from seisproj.methods.resolution._recovery import resolvability
from seisproj.methods.resolution.bootstrap import Bootstrap
from seisproj.methods.resolution.checkerboard_test import CheckerboardTest
from seisproj.methods.resolution.jackknife import Jackknife
from seisproj.methods.resolution.resolution_matrix import ResolutionMatrix
from seisproj.methods.resolution.spike_test import SpikeTest
from seisproj.methods.tomography._problem import Problem
from seisproj.report.figures import resolution as figures
from seisproj.report.plates import Step
from tests.first_arrivals import invert, line, square, survey

START = Grid({"depth": np.array([0, 100.0])}, {"velocity": np.array([780, 3280.0])})
SETTINGS = {"spacing": 6, "depth": 50, "smoothing": 100, "start": START}


@pytest.fixture(scope="module")
def section():
    return invert(line(), **SETTINGS)[0]


@pytest.fixture(scope="module")
def volume():
    return invert(survey(square(3), square(8)), spacing=10, smoothing=2000)[0]


def run(method, tomography, **parameters):
    return method(tomography=tomography, **parameters).run(PlainContext())


def ratio(found, expected, section):
    return np.median((found / np.maximum(expected, 1e-9))[section.model["hits"] > 10])


@pytest.fixture(scope="module")
def scatter(section):
    models = [invert(line(seed=seed), **SETTINGS)[0].model for seed in range(1, 25)]
    return np.std([model["velocity"] for model in models], axis=0, ddof=1)


@pytest.mark.slow
@pytest.mark.parametrize("retrace", [True, False])
def test_bootstrap_errors_match_the_scatter_of_repeated_noisy_surveys(section, scatter, retrace):
    found = run(Bootstrap, section, retrace=retrace)["error"]
    assert ratio(found, scatter, section) == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_jackknife_and_linear_errors_match_that_scatter_too(section, scatter):
    linear = run(ResolutionMatrix, section).resolution["relative_error"] * section.model["velocity"]
    found = run(Jackknife, section, trials=20)["error"]
    assert ratio(linear, scatter, section) == pytest.approx(1, abs=0.25)
    assert ratio(found, scatter, section) == pytest.approx(1, abs=0.35)


def test_leaving_out_shots_shows_a_late_trigger_that_leaving_out_picks_hides():
    picks = line()
    late = invert(
        picks.with_columns(time=picks["time"] + 0.002 * (picks["shot"] == 4)), **SETTINGS
    )[0]
    shots, single = (
        sample(run(Jackknife, late, leave_out=unit, retrace=False), "error", x=60, z=0)
        for unit in ("shots", "picks")
    )
    assert shots > 2 * single


def test_a_column_of_the_matrix_is_what_an_inversion_makes_of_a_spike(section):
    matrix, nodes = run(ResolutionMatrix, section).matrix, section.nodes
    node = np.flatnonzero((nodes["x"] == 60) & (nodes["depth"] > 4))[0]
    problem = Problem.of(section)
    velocity = nodes["velocity"].reshape(problem.mesh.shape)
    model = problem.model(velocity) + 0.02 * (nodes["node"] == node)
    found = replace(problem, start=velocity).solve(problem.arrivals()(model).predicted, 100)
    column = matrix.take(matrix["other"] == node)
    change = (found.model - problem.model(velocity))[column["node"]] / 0.02
    assert column["weight"].max() > 0.1
    np.testing.assert_allclose(change, column["weight"], atol=0.1 * column["weight"].max())


def test_spread_follows_its_definition_and_grows_where_rays_end(section):
    found, nodes = run(ResolutionMatrix, section), section.nodes
    node = np.flatnonzero((nodes["x"] == 60) & (nodes["depth"] > 10))[0]
    row = found.matrix.take(found.matrix["node"] == node)
    norm = np.linalg.norm(row["weight"])
    km = np.hypot(nodes["x"][row["other"]] - 60, nodes["z"][row["other"]] - nodes["z"][node]) / 1000
    top, deep = sample(found.resolution, "spread", x=60, z=np.array([nodes["z"][node], 48]))
    assert top == pytest.approx(np.log10(np.sum((row["weight"] / norm) ** 2 * km) / norm), abs=0.15)
    assert deep > top + 0.5


@pytest.mark.slow
def test_the_estimate_of_a_volume_agrees_with_the_exact_matrix(volume):
    exact, estimate = (run(ResolutionMatrix, volume, exact=e).resolution for e in (True, False))
    covered = volume.model["hits"] > 5
    assert np.percentile(np.abs(estimate["spread"] - exact["spread"])[covered], 90) < 0.05
    assert np.percentile(np.abs(estimate["diagonal"] - exact["diagonal"])[covered], 90) < 0.02


def test_too_low_a_rank_is_flagged(volume):
    ResolutionMatrix(tomography=volume, exact=False, rank=20).run(context := PlainContext())
    assert 'Raise "rank"' in context.warnings[0]


def test_resolvability_is_one_when_all_comes_back_and_a_half_when_nothing_does():
    axes, sizes = (np.arange(9.0), np.array([0, 1, 3, 7.0])), np.array([3, 2])
    true = np.random.default_rng(0).choice([-1, 1], (9, 4))
    for share, expected in ((1, 1), (0, 0.5), (-1, 0), (0.5, 0.9)):
        np.testing.assert_allclose(resolvability(true, share * true, axes, sizes), expected)


def test_a_checkerboard_comes_back_where_rays_cross_and_masks_the_rest(section):
    board = run(CheckerboardTest, section, size=24)
    assert sample(board, "resolvability", x=60, z=6) > 0.85
    assert sample(board, "resolvability", x=0, z=45) < 0.6
    assert np.nanmax(board["anomaly"]) == pytest.approx(0.05)
    masked = MaskGrid(grid=section.model, mask=board, where="resolvability > 0.7").run(
        PlainContext()
    )
    assert np.array_equal(np.isfinite(masked["velocity"]), board["resolvability"] > 0.7)


def test_a_board_drowned_in_noise_and_smoothing_is_flagged(section):
    method = CheckerboardTest(tomography=section, size=12, smoothing=1e6, trials=1)
    method.run(context := PlainContext())
    assert "cannot constrain" in context.warnings[0]


def test_a_spike_in_a_volume_comes_back_in_its_place(volume):
    found = run(SpikeTest, volume, points=[[40, 60, 6]], size=30, amplitude=0.1)
    rows = found.rows()
    peak = np.nanargmax(rows["recovered"])
    assert (rows["x"][peak], rows["y"][peak]) == pytest.approx((40, 60), abs=8)
    assert 0.04 < rows["recovered"][peak] < 0.11
    with pytest.raises(DataError, match="outside the model"):
        run(SpikeTest, volume, points=[[450, 60, 6]])


def test_the_figure_of_a_recovery_test_has_its_contour(section):
    method = CheckerboardTest(tomography=section, size=24, trials=1)
    (plate,) = figures.recovery(Step(method, {"main": method.run(PlainContext())}))
    assert list(plate.frames.axes[2].collections[-1].levels) == [0.7]
