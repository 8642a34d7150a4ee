import numpy as np
import pytest
from pydantic import ValidationError

from seisproj.data import DataError, Grid, Line
from seisproj.data.sampling import sample
from seisproj.formats.export import export
from seisproj.methods import PlainContext
from seisproj.methods.registry import builtin_method

SECTION = {"x": [0, 100], "z": [0, 50], "step": 0.5}


def model(kind, context=None, **keys):
    return builtin_method(kind, "velocity")(**keys).run(context or PlainContext())


def test_a_constant_model_is_the_same_everywhere():
    grid = model("constant", velocity="1.5 km/s", vp_vs=2)
    assert sample(grid, "vs", x=np.array([-9, 9]), z=np.array([0, 1e5])).tolist() == [750, 750]


def test_a_gradient_hangs_from_the_surface_or_passes_through_the_datum():
    at = {"z": np.array([-20.0, 100.0]), "ground": -30.0}
    keys = {"velocity": "800 m/s", "gradient": "12 1/s"}
    assert sample(model("gradient", **keys), **at) == pytest.approx([920, 2360])
    assert sample(model("gradient", depth_from="datum", **keys), **at) == pytest.approx([560, 2000])
    assert sample(model("gradient", velocity=800, gradient=-2), z=1e5) == pytest.approx(80)


def test_layers_step_at_their_tops_and_a_profile_at_a_repeated_depth():
    z = np.array([4.0, 7.99, 8.0, 18.0])
    layers = model("layers", depth=[0, 8], velocity=[400, 1600], gradient=[10, 5])
    profile = model("profile", depth=[0, 8, 8, 28], velocity=[400, 480, 1600, 1700])
    for grid in (layers, profile):
        assert sample(grid, z=z) == pytest.approx([440, 479.9, 1600, 1650], abs=0.02)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("constant", {"velocity": 2.7}, '"2.7 km/s"'),
        ("constant", {"velocity": 2000, "density": 2.3}, "g/cm"),
        ("constant", {"velocity": 2000, "vs": 1900}, "vs must be below"),
        ("profile", {"depth": [0, 5], "velocity": [900]}, "2 values but velocity has 1"),
        ("layers", {"depth": [5, 0], "velocity": [900, 800]}, "must increase"),
        ("blocks", {"grid": SECTION, "velocity": 900, "gradient": -20}, "falls to -100"),
        (
            "blocks",
            {"grid": SECTION, "velocity": 900, "bodies": [{"shape": "box", "top": 1, "vs": 1}]},
            "takes no top",
        ),
    ],
)
def test_a_model_that_cannot_be_meant_is_refused(kind, keys, message):
    with pytest.raises((DataError, ValidationError), match=message):
        model(kind, **keys)


@pytest.mark.parametrize(
    ("body", "area"),
    [
        ({"shape": "layer", "top": [[0, 10.1], [100, 30.3]]}, 100 * (50 - 20.2)),
        ({"shape": "layer", "top": 10.1, "base": 10.3}, 100 * 0.2),
        ({"shape": "box", "x": [0, 20.1]}, 20.1 * 50),
        ({"shape": "polygon", "points": [[10, 10], [60.2, 10], [30, 40]]}, 50.2 * 30 / 2),
        ({"shape": "zone", "points": [[40, -9], [40, 9]], "width": 7.3, "dip": 60}, 7.3 * 50),
        ({"shape": "scatterers", "x": [20, 80], "z": [20, 30], "count": 1, "size": 10}, 25 * np.pi),
    ],
)
def test_a_body_has_its_true_area_in_slowness_wherever_its_edges_fall(body, area):
    grid = model("blocks", grid=SECTION, velocity=1000, bodies=[{**body, "velocity": 500}])
    share = 1000 / grid["velocity"] - 1
    assert np.trapezoid(np.trapezoid(share, dx=0.5), dx=0.5) == pytest.approx(area, rel=3e-3)


def test_a_zone_dips_to_the_right_of_its_trace_in_three_dimensions():
    body = {"shape": "zone", "points": [[0, 0], [0, 9]], "width": 4, "dip": 45, "velocity": 500}
    cube = {"x": [-20, 20], "y": [0, 4], "z": [0, 15], "step": 1}
    grid = model("blocks", grid=cube, velocity=1000, bodies=[body])
    assert sample(grid, x=np.array([10, 0, -10]), y=2, z=10).tolist() == [500, 1000, 1000]


def test_a_transition_is_linear_and_unset_properties_show_through():
    body = {"shape": "box", "x": [50, 900], "velocity": 3000, "transition": 20}
    grid = model("blocks", grid=SECTION, velocity=2000, vp_vs=2, density=2100, bodies=[body])
    x = np.array([40, 45, 50, 60])
    assert sample(grid, x=x, z=9) == pytest.approx([2000, 2250, 2500, 3000])
    assert sample(grid, "vs", x=x, z=9) == pytest.approx([1000, 1125, 1250, 1500])
    assert set(grid["density"].ravel()) == {2100}


def test_a_body_outside_the_grid_is_reported():
    context, body = PlainContext(), {"shape": "layer", "name": "salt", "top": 900, "velocity": 4300}
    model("blocks", context, grid=SECTION, velocity=2000, bodies=[body])
    assert context.warnings == ["body salt lies outside the grid, so it is not there."]


def test_stacking_velocities_are_linear_between_times_and_between_cmps(tmp_path):
    functions = [
        {"cmp": [1, 180], "time": [0.1, 0.2, 0.4], "velocity": [1400, 1800, 2400]},
        {"cmp": 220, "time": [0.1, 0.3], "velocity": [1300, 1700]},
    ]
    rows = (
        "1,100,1.4 1,200,1.8 1,400,2.4 180,100,1.4 180,200,1.8 180,400,2.4 220,300,1.7 220,100,1.3"
    )
    (tmp_path / "v.csv").write_text("CDP,t (ms),v (km/s)\n" + rows.replace(" ", "\n"))
    for grid in (
        model("stacking", functions=functions),
        model("stacking", file=tmp_path / "v.csv"),
    ):
        found = sample(grid, cmp=np.array([90, 200, 399]), time=np.array([0.3, 0.2, 2.0]))
        assert found == pytest.approx([2100, 1650, 1700])


def test_an_exported_section_reads_back_as_a_model(tmp_path):
    velocity = np.array([[np.nan, 900, 1000], [700, 800, 1100.5]])
    line = Line.through(np.array([10.0, 13]), np.array([0.0, 4]))
    axes = {"x": np.array([0.0, 5]), "z": np.array([-2.0, 0, 7])}
    export(Grid(axes, {"velocity": velocity}, nullable=["velocity"], line=line), tmp_path / "a.csv")
    back = model("file", file=tmp_path / "a.csv")
    np.testing.assert_array_equal(back["velocity"], velocity)
    assert (back["z"].tolist(), back.line) == ([-2, 0, 7], line)


def test_scattered_points_are_not_taken_for_a_grid(tmp_path):
    rows = "".join(f"{i},{i * 0.7},{900 + i}\n" for i in range(20))
    (tmp_path / "a.csv").write_text("x,elevation,v\n" + rows)
    with pytest.raises(DataError, match="not the nodes of a grid"):
        model("file", file=tmp_path / "a.csv")
