import numpy as np
import pytest

from seisproj.kernels.constraints import structure
from seisproj.kernels.eikonal import traveltimes
from seisproj.kernels.rays import trace_rays
from seisproj.kernels.terrain import Mesh, integrate, plain_grid


@pytest.mark.parametrize(
    ("shape", "source", "receiver"),
    [((101, 61), (33, 0), (1907, 0)), ((81, 61, 61), (33, 52, 0), (1507, 1100, 0))],
)
def test_a_ray_in_a_gradient_is_an_arc_about_the_depth_of_zero_velocity(shape, source, receiver):
    slowness = np.broadcast_to(1 / (1000 + 2 * 10.0 * np.arange(61)), shape)
    field = traveltimes(slowness, [20] * (len(shape) - 1) + [10], source)
    path = trace_rays(field, np.array([receiver])).path(0)
    centre = np.add(source, receiver) / 2
    centre[-1] = -500
    radius = np.linalg.norm(path - centre, axis=1)
    np.testing.assert_allclose(radius, np.linalg.norm(source - centre), atol=2)
    np.testing.assert_allclose(path[[0, -1]], [receiver, source], atol=1e-9)


def test_every_ray_creeps_to_the_source_through_a_rough_medium():
    rng = np.random.default_rng(0)
    slowness = np.kron(rng.choice([1 / 300, 1 / 3000], (20, 15)), np.ones((4, 4)))
    rays = trace_rays(traveltimes(slowness, 1, (10.3, 4.4)), rng.uniform(0, 59, (200, 2)))
    for ray in range(len(rays)):
        assert np.linalg.norm(np.diff(rays.path(ray), axis=0), axis=1).max() < 4


def hillside(ground_z):
    x = np.linspace(0, 100, 51)
    return Mesh((x, 60 * np.linspace(0, 1, 30) ** 1.5), (np.array([0, 50, 100.0]),), ground_z)


def shoot(section, velocity, x, step=0.5):
    points = np.column_stack([x, section.ground(np.array(x))])
    rays = plain_grid(section, velocity, np.array([step, step])).rays(points[0], points[1:])
    found = integrate(section, velocity, rays)
    return found.times, found.derivatives.matrix(velocity.size)


def test_times_on_a_steep_slope_match_the_closed_form():
    section, x = hillside(np.array([0, -30, -60.0])), np.array([3.0, 5, 20, 60, 97])
    time, _ = shoot(section, np.tile(500 + 30 * section.depth, (51, 1)), x, step=1)
    gradient, distance = 30 * np.hypot(1, 0.6), (x[1:] - 3) * np.hypot(1, 0.6)
    np.testing.assert_allclose(time, 2 / gradient * np.arcsinh(gradient * distance / 1000), 2e-3)


def test_a_ray_goes_round_a_valley_and_not_through_the_air():
    section = hillside(np.array([0, 30, 0.0]))
    time, _ = shoot(section, np.full(section.shape, 1000.0), [0.0, 100])
    assert time[0] == pytest.approx(2 * np.hypot(50, 30) / 1000, rel=2e-3)


def test_the_jacobian_matches_finite_differences_with_rays_traced_anew():
    section, x = hillside(np.array([0, -8, 3.0])), [2.0, 30, 55, 80, 99]
    velocity = np.tile(500 + 30 * section.depth, (51, 1))
    change = 0.02 * np.sin(section.axes[0][:, None] / 15) * np.cos(section.depth / 12)
    _, jacobian = shoot(section, velocity, x)
    above, below = (shoot(section, velocity * np.exp(sign * change), x)[0] for sign in (1, -1))
    np.testing.assert_allclose(jacobian @ change.ravel(), (above - below) / 2, atol=2e-6)
    assert np.abs(above - below).max() > 5e-4


def test_roughness_is_the_integral_of_the_squared_gradient_on_uneven_nodes():
    section = hillside(np.zeros(3))
    model = (2 * section.axes[0][:, None] + 3 * section.depth).ravel()
    assert np.sum((structure(section.axes, (0, 1, 0), 0.5, 7.0) @ model) ** 2) == pytest.approx(
        (4 + 2.25) * 100 * 60
    )
