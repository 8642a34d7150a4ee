from dataclasses import replace

import numpy as np
import pytest

from seisproj.kernels.paraxial import T, X, Z, locate_nip_waves, locate_slopes, shoot
from seisproj.kernels.splines import Knots, Surface
from tests.gradients import TILTED

KNOTS = Knots(0.0, 500.0, 12), Knots(0.0, 125.0, 20)
LINEAR = Surface(*KNOTS, TILTED.velocity(KNOTS[0].places[:, None], KNOTS[1].places))
ROUGH = replace(
    LINEAR, coefficients=LINEAR.coefficients + np.random.default_rng(0).normal(0, 50, (15, 23))
)
POINTS = np.array([[2500.0, 600.0], [3100.0, 1500.0], [3600.0, 2100.0]])
SURFACE_X = np.array([2400.0, 3600.0, 2900.0])


def nip_picks():
    time, slope, curvature = TILTED.wave(SURFACE_X, *POINTS.T)
    return np.c_[SURFACE_X, 0 * time, slope, time], curvature


def slope_picks():
    s, r = SURFACE_X - 400, SURFACE_X + 500
    (ts, ps, _), (tr, pr, _) = TILTED.wave(s, *POINTS.T), TILTED.wave(r, *POINTS.T)
    return np.c_[s, 0 * s, r, 0 * r, ts + tr, ps + pr, 0.7 * (pr - ps), np.nan * s], pr - ps


def test_a_ray_in_a_gradient_is_the_circle_of_the_closed_form():
    knots = KNOTS
    model = Surface(*knots, np.tile(1500 + 0.6 * knots[1].places, (15, 1)))
    path = shoot(model, 1000, 0, 3e-4, 1.0)
    radius = 1 / (3e-4 * 0.6)
    centre = 1000 + np.sqrt(radius**2 - 2500**2), -2500
    assert np.hypot(path[:, X] - centre[0], path[:, Z] - centre[1]) == pytest.approx(
        radius, abs=1e-3
    )
    square = (path[:, X] - 1000) ** 2 + path[:, Z] ** 2
    exact = np.arccosh(1 + 0.18 * square / (1500 * (1500 + 0.6 * path[:, Z]))) / 0.6
    assert path[:, T] == pytest.approx(exact, abs=1e-6)
    assert path[-1, T] == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("locate", "make"), [(locate_nip_waves, nip_picks), (locate_slopes, slope_picks)]
)
def test_picks_return_to_their_points_in_a_tilted_gradient(locate, make):
    picks, exact = make()
    found = locate(LINEAR, picks)
    assert found.predicted == pytest.approx(exact, rel=1e-5)
    assert np.c_[found.x, found.z] == pytest.approx(POINTS, abs=0.5)


@pytest.mark.parametrize(("steps", "tolerance"), [(2, 0.05), (16, 0.002)])
@pytest.mark.parametrize(
    ("locate", "make"), [(locate_nip_waves, nip_picks), (locate_slopes, slope_picks)]
)
def test_every_derivative_matches_finite_differences(locate, make, steps, tolerance):
    picks = make()[0]
    found = locate(ROUGH, picks, steps)
    if locate is locate_slopes:
        picks[:, 6:] = np.c_[found.predicted, found.z]
    analytic = locate(ROUGH, picks, steps).jacobian.toarray()
    numeric = np.zeros_like(analytic)
    for k, bump in enumerate(0.1 * np.eye(15 * 23).reshape(-1, 15, 23)):
        up, down = (
            locate(replace(ROUGH, coefficients=ROUGH.coefficients + s * bump), picks, steps)
            for s in (1, -1)
        )
        numeric[:, k] = (up.predicted - down.predicted) / 0.2
    assert np.all(np.abs(analytic - numeric).max(axis=1) < tolerance * np.abs(numeric).max(axis=1))


def test_a_ray_that_would_turn_or_cannot_start_is_lost():
    found = locate_nip_waves(LINEAR, np.array([[3000, 0, 6e-4, 1.5], [3000, 0, 1e-3, 0.5]]))
    assert np.isnan(found.predicted).all()
    assert found.jacobian.nnz == 0
