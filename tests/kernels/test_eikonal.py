import numpy as np
import pytest

from seisproj.kernels.eikonal import traveltimes


def nodes(shape, step):
    return np.stack(np.meshgrid(*map(np.arange, shape), indexing="ij"), axis=-1) * np.array(step)


def speed(points):
    return 1500 + 0.6 * points[..., -1] + 0.1 * points[..., 0]


def exact(points, source):
    squared = np.sum((points - source) ** 2, axis=-1)
    gradient = np.hypot(0.6, 0.1)
    return np.arccosh(1 + gradient**2 * squared / (2 * speed(points) * speed(source))) / gradient


CASES = [
    ((81, 61), (20.0, 10.0), (803.0, 114.0)),
    ((81, 61), (20.0, 10.0), (810.0, 0.0)),
    ((41, 31, 31), (25.0, 30.0, 20.0), (512.0, 401.0, 33.0)),
]


@pytest.mark.parametrize(("shape", "step", "source"), CASES)
def test_a_uniform_medium_is_exact_for_a_source_off_the_nodes(shape, step, source):
    field = traveltimes(np.full(shape, 1 / 2000), step, source)
    distance = np.linalg.norm(nodes(shape, step) - source, axis=-1)
    np.testing.assert_allclose(field.times, distance / 2000, atol=1e-9)


@pytest.mark.parametrize(("shape", "step", "source"), CASES)
def test_times_between_nodes_match_the_closed_form_of_a_gradient(shape, step, source):
    field = traveltimes(1 / speed(nodes(shape, step)), step, source)
    points = np.random.default_rng(0).uniform(0, 0.7, (500, len(shape))) * shape * step
    assert np.abs(field.at(points) - exact(points, np.array(source))).max() < 2e-5


def test_halving_the_step_quarters_the_error():
    errors, source = [], np.array([2000.0, 0.0])
    for count in (40, 80):
        points = nodes((2 * count + 1, count + 1), 2000 / count)
        times = traveltimes(1 / speed(points), 2000 / count, source).times
        errors.append(np.abs(times - exact(points, source))[:, : count // 2].mean())
    assert errors[0] / errors[1] > 3.3


def test_a_head_wave_overtakes_the_direct_wave():
    points = nodes((401, 81), 0.25)
    field = traveltimes(np.where(points[..., 1] < 5.125, 1 / 400, 1 / 4000), 0.25, (0, 0))
    x = points[:, 0, 0]
    head = x / 4000 + 2 * 5.125 * np.sqrt(1 / 400**2 - 1 / 4000**2)
    np.testing.assert_allclose(field.times[:, 0], np.minimum(x / 400, head), atol=5e-4)


def test_times_in_a_rough_medium_lie_between_those_of_its_extremes():
    slowness = np.random.default_rng(1).choice([1 / 300, 1 / 5000], (60, 50))
    factor = traveltimes(slowness, (3.0, 1.0), (50.2, 20.7)).factor
    assert factor.min() > 0.9 / 5000
    assert factor.max() < 1.1 / 300


def test_a_distant_origin_changes_nothing():
    slowness, origin = 1 / speed(nodes((30, 20), 10.0)), np.array([6.5e6, -300.0])
    far = traveltimes(slowness, 10, origin + np.array([43, 7]), origin)
    np.testing.assert_allclose(far.times, traveltimes(slowness, 10, (43, 7)).times, atol=1e-9)


def test_points_outside_and_holes_are_refused():
    with pytest.raises(ValueError, match="outside the grid"):
        traveltimes(np.ones((5, 5)), 1, (2, -1))
    with pytest.raises(ValueError, match="outside the grid"):
        traveltimes(np.ones((5, 5)), 1, (2, 1)).at([[np.nan, 0]])
    with pytest.raises(ValueError, match="positive and finite"):
        traveltimes(np.full((5, 5), np.nan), 1, (2, 1))


def test_a_wave_along_a_sharp_slope_is_not_too_fast():
    x, z = np.ix_(np.arange(-3, 103, 0.4), np.arange(-0.4, 40, 0.2))
    floor = 30 - 0.6 * np.minimum(np.abs(x - 50), 50)
    slowness = (1 + np.clip((floor - z) / 0.2 - 1, 0, 4)) / 1000
    field = traveltimes(slowness, (0.4, 0.2), (0, 0), (-3, -0.4), sharp=True)
    assert field.at(np.array([100, 0])) == pytest.approx(2 * np.hypot(50, 30) / 1000, rel=0.003)
