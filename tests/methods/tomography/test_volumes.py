import numpy as np
import pytest

from seisproj.data.sampling import sample
from seisproj.kernels.bending import bend
from seisproj.kernels.constraints import structure
from seisproj.kernels.terrain import Mesh, integrate, plain_grid
from seisproj.methods import DataError, Grid
from seisproj.methods.tomography._problem import Problem
from seisproj.report.figures.tomography import tomography as plates
from seisproj.report.plates import Step
from tests.first_arrivals import GRADIENT, NOISE, along, exact_times, invert, square, survey

SLOPE = (0.15, -0.05)


def miss(model, gradient=GRADIENT):
    """The 90th percentile of the relative error, where rays are dense."""
    rows = model.rows()
    truth = 600 + np.column_stack([rows[axis] for axis in "xyz"]) @ gradient
    return np.percentile(np.abs(rows["velocity"] / truth - 1)[rows["hits"] > 20], 90)


def hillside(**options):
    return survey(square(3, slope=SLOPE), square(8, slope=SLOPE), **options)


@pytest.fixture(scope="module")
def plain():
    return invert(hillside())


def test_a_gradient_under_a_slope_is_recovered_and_fitted_to_the_noise(plain):
    result, context = plain
    model = result.model
    assert context.derived["dimensions"] == 3
    assert miss(model) < 0.03
    assert np.std(result.residuals["residual"]) == pytest.approx(NOISE, rel=0.15)
    np.testing.assert_allclose(
        model.surface, 0.15 * model["x"][:, None] - 0.05 * model["y"], atol=1e-6
    )
    assert np.array_equal(np.isnan(model["velocity"]), model["z"] < model.surface[..., None] - 1e-5)
    assert context.warnings == []


def test_uniform_ground_shows_no_structure_and_no_delays():
    result, context = invert(survey(square(3), square(7), (0, 0, 0)))
    assert miss(result.model, (0, 0, 0)) < 0.01
    assert np.abs(result.time_terms["delay"]).max() < 1.5 * NOISE
    assert context.warnings == []


def uneven_mesh():
    x, y = np.array([0, 10, 30, 45, 70, 100.0]), np.array([0, 25, 40, 80, 100.0])
    edges = np.array([0, 100.0])
    ground = 0.15 * edges[:, None] - 0.05 * edges
    mesh = Mesh((x, y, 70 * np.linspace(0, 1, 9) ** 1.5), (edges, edges), ground)
    x, y, depth = np.ix_(*mesh.axes)
    return mesh, 600 + 3 * x - 2 * y + 25 * (depth + mesh.ground(x, y))


def shoot(mesh, velocity, points, step=2.0):
    grid = plain_grid(mesh, velocity, np.array([step, step, step / 2]))
    return integrate(mesh, velocity, bend(mesh, velocity, grid.rays(points[0], points[1:])))


POINTS = square(4, 80, SLOPE) + np.array([13, 8, 1.55])


def test_times_on_uneven_planes_match_the_closed_form():
    found = shoot(*uneven_mesh(), POINTS).times
    np.testing.assert_allclose(found, exact_times(POINTS[:1], POINTS[1:]), rtol=2e-4)


def test_the_jacobian_of_a_volume_matches_finite_differences_with_rays_traced_anew():
    mesh, velocity = uneven_mesh()
    change = 0.005 * np.random.default_rng(0).normal(size=mesh.shape)
    found = shoot(mesh, velocity, POINTS).derivatives.matrix(velocity.size) @ change.ravel()
    above, below = (shoot(mesh, velocity * np.exp(s * change), POINTS).times for s in (1, -1))
    np.testing.assert_allclose(found, (above - below) / 2, atol=0.01 * np.abs(found).max())


def test_every_product_of_the_jacobian_agrees_with_its_dense_form(plain):
    problem = Problem.of(plain[0])
    jacobian = problem.arrivals()(problem.model(problem.start)).jacobian()
    dense = np.zeros(jacobian.shape)
    dense[:, jacobian.nodes :] = jacobian.terms.toarray()
    for numbers, rows in jacobian.blocks:
        dense[numbers, : jacobian.nodes] = rows.matrix(jacobian.nodes).toarray()
    rng = np.random.default_rng(0)
    weights, model = rng.uniform(size=dense.shape[0]), rng.normal(size=dense.shape[1])
    normal = dense.T @ (weights * (dense @ model))
    for found, expected in [
        (jacobian @ model, dense @ model),
        (jacobian.T @ weights, dense.T @ weights),
        (jacobian.normal(weights, model), normal),
        (jacobian.normal_matrix(weights) @ model, normal),
        (jacobian.squares(weights), weights @ dense**2),
        (jacobian.hits, np.count_nonzero(dense[:, : jacobian.nodes], axis=0)),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-10)


def test_derivative_weights_add_up_to_the_length_of_straight_rays():
    mesh, velocity = uneven_mesh()
    lengths = shoot(mesh, np.full_like(velocity, 900), POINTS).lengths
    assert lengths.sum() == pytest.approx(np.linalg.norm(POINTS - POINTS[0], axis=1).sum(), 1e-3)


def test_each_constraint_is_its_integral_whatever_the_nodes():
    axes = 4 * np.linspace(0, 1, 40) ** 1.3, np.array([0, 1, 3.0]), 2 * np.linspace(0, 1, 60) ** 1.2
    x, y, depth = np.meshgrid(*axes, indexing="ij")

    def measured(model, *weights):
        return np.sum((structure(axes, weights, 0.5, 2.0) @ model.ravel()) ** 2)

    assert measured(1 + 0 * x, axes[2], 0, 0) == pytest.approx(24 / 2**3)
    assert measured(x + 2 * y + 6 * depth, 0, 1, 0) == pytest.approx((1 + 4 + 9) * 24 / 2)
    assert measured(x + 2 * y + 6 * depth, 0, 0, 1) == pytest.approx(0, abs=1e-12)
    assert measured(x**2 + 4 * depth**2, 0, 0, 1) == pytest.approx((4 + 4) * 24 * 2, rel=0.03)


def test_an_oblique_strip_far_from_the_origin_gets_turned_nodes():
    picks = survey(square(3) * (1.5, 0.4, 1), square(7) * (1.5, 0.4, 1))
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))

    def on_map(x, y):
        return 7e5 + x * cos + y * sin, 3.4e6 - x * sin + y * cos

    for end in ("source", "receiver"):
        x, y = on_map(picks[f"{end}_x"], picks[f"{end}_y"])
        picks = picks.with_columns(**{f"{end}_x": x, f"{end}_y": y})
    result, context = invert(picks)
    assert context.derived["rotation"] == 30
    own = np.array([[30, 20, 5], [120, 10, 10], [75, 30, 15.0]])
    x, y = on_map(own[:, 0], own[:, 1])
    np.testing.assert_allclose(
        sample(result.model, x=x, y=y, z=own[:, 2]), 600 + own @ GRADIENT, 0.03
    )


def test_rays_start_from_the_receivers_when_those_are_fewer(plain):
    picks = hillside()
    other = {"source": "receiver", "receiver": "source"}
    swapped = picks.with_columns(
        **{f"{a}_{n}": picks[f"{b}_{n}"] for a, b in other.items() for n in "xyz"},
        shot=picks["channel"],
    )
    result = invert(swapped)[0]
    assert len(Problem.of(result).arrivals().fans) == 9
    np.testing.assert_allclose(result.model["velocity"], plain[0].model["velocity"], 0.01)


def test_time_terms_take_up_a_common_delay_a_late_shot_and_a_slow_receiver():
    picks = survey(square(4), square(10))
    delay = 0.006 + 0.003 * (picks["shot"] == 6) + 0.002 * (picks["channel"] == 45)
    result, context = invert(picks.with_columns(time=picks["time"] + delay), spacing=12.5)
    terms = result.time_terms
    shots, receivers = (terms["delay"][terms["role"] == role] for role in ("source", "receiver"))
    assert np.median(shots) == pytest.approx(0.006, abs=7e-4)
    assert shots[5] - np.median(shots) == pytest.approx(0.003, abs=4e-4)
    assert receivers[44] == pytest.approx(0.002, abs=4e-4)
    assert miss(result.model) < 0.05
    assert "Time terms take up" in " ".join(context.warnings)


def test_a_map_of_heights_gives_the_ground_between_the_stations():
    at = np.linspace(-20, 120, 57)
    height = 3 * np.outer(*[np.sin(np.pi * at / 50) ** 2] * 2)
    topography = Grid({"x": at, "y": at}, {"elevation": height})
    model = invert(survey(square(3), square(3)), topography=topography, spacing=12.5, iterations=0)[
        0
    ].model
    assert model.surface.min() == pytest.approx(-3, abs=1.3)


def test_lines_that_do_not_record_each_other_cannot_constrain_a_volume():
    x = np.arange(0, 101, 10)
    both = [survey(along(x[::3], y), along(x, y)) for y in (0, 100)]
    picks = type(both[0]).concatenate(both)
    assert "cannot constrain this model" in " ".join(invert(picks)[1].warnings)


def test_planes_that_leave_stations_out_are_refused():
    with pytest.raises(DataError, match=r'"nodes\.y" runs from 0 to 80 m'):
        invert(hillside(), nodes={"y": [0, 40, 80]})


def test_a_finished_tomography_is_set_up_again_exactly(plain):
    result = plain[0]
    again = Problem.of(result).solve(result.residuals["observed"], None)
    np.testing.assert_allclose(again.predicted, result.residuals["predicted"], rtol=1e-9)


def test_a_volume_is_drawn_in_sections_and_maps(plain):
    drawn = {
        p.title: p.frames
        for p in plates(Step(None, {"main": plain[0].model, **plain[0]._asdict()}))
    }
    assert next(iter(drawn["Velocity in maps"]))[0].startswith("z = ")
    assert next(iter(drawn["Velocity in sections along x"]))[0].startswith("y = ")
    assert "Time terms" in drawn
