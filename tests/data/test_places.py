import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from seisproj.data import DataError, Frame, Grid, Line
from seisproj.data.geometry import offset_columns
from seisproj.data.sampling import outside, sample


def test_a_rotated_frame_has_y_clockwise_from_north():
    # One minute of latitude at 30.5° N is 1847.7 m on WGS 84.
    frame = Frame(origin=(30.5, 35.3), rotation=12)
    x, y = frame.from_geographic(np.array([30.5 + 1 / 60]), np.array([35.3]))
    assert np.hypot(x, y) == pytest.approx(1847.7, abs=0.1)
    assert np.degrees(np.arctan2(x, y)) == pytest.approx(-12)
    assert frame.north(0, 0) == pytest.approx(12, abs=1e-4)
    np.testing.assert_allclose(frame.to_geographic(x, y), [[30.5 + 1 / 60], [35.3]])


def test_a_crs_alone_gives_eastings_and_northings():
    x, y = Frame("EPSG:32636").from_geographic(np.array([0.0]), np.array([33.0]))
    np.testing.assert_allclose([x[0], y[0]], [500_000, 0], atol=1e-6)
    local = Frame("EPSG:32636", origin=(0.0, 33.0)).from_projected(x + 999.6, y)
    np.testing.assert_allclose(local, [[1000], [0]], atol=0.01)


def test_latitudes_need_a_frame():
    with pytest.raises(DataError, match="origin"):
        Frame().from_geographic(np.array([1.0]), np.array([2.0]))


def test_distance_along_a_line_on_the_x_axis_is_x():
    x = np.array([130.0, 100.0, 250.0])
    assert Line.fit(x, np.zeros(3)).project(x, np.zeros(3))[0].tolist() == x.tolist()


def test_a_crooked_line_is_measured_along_its_bends_and_beyond_its_ends():
    line = Line.through(np.array([0, 30, 30]) + 5e5, np.array([0, 40, 90]) + 4e6)
    along, left = line.project(np.array([28, -3, 30]) + 5e5, np.array([60, -4, 100]) + 4e6)
    np.testing.assert_allclose([along, left], [[70, -5, 110], [2, 0, 0]], atol=1e-8)
    np.testing.assert_allclose(line.position(np.array([25.0])), [[5e5 + 15], [4e6 + 20]])


def test_offsets_are_signed_along_a_line_that_runs_north():
    receivers = np.array([[0.0, 30, 0], [0.1, -40, 5]])
    found = offset_columns(np.zeros((2, 3)), receivers)
    np.testing.assert_allclose(found["signed_offset"], [30, -40], rtol=1e-5)


def test_sampling_uneven_nodes_agrees_with_scipy_and_holds_the_edge_values():
    random = np.random.default_rng(0)
    axes = {
        name: np.sort(random.uniform(0, 9, n)) for name, n in zip("xyz", (4, 5, 6), strict=True)
    }
    grid = Grid(axes, {"velocity": random.normal(size=(4, 5, 6))})
    points = {name: random.uniform(-1, 10, 200) for name in "xyz"}
    clipped = [np.clip(points[name], nodes[0], nodes[-1]) for name, nodes in axes.items()]
    peer = RegularGridInterpolator(list(axes.values()), grid["velocity"])(np.transpose(clipped))
    np.testing.assert_allclose(sample(grid, **points), peer, atol=1e-12)
    beyond = np.any(np.array(clipped) != list(points.values()), axis=0)
    assert (outside(grid, **points) == beyond).all()
    assert (np.isnan(sample(grid, fill=False, **points)) == beyond).all()


def test_a_model_in_depth_hangs_from_the_ground():
    grid = Grid({"depth": np.array([0.0, 100])}, {"velocity": np.array([1000.0, 2000])})
    found = sample(grid, x=np.zeros(2), z=-50.0, ground=np.array([-100.0, -60]))
    assert found.tolist() == [1500, 1100]


def test_the_air_takes_the_velocity_of_the_ground_below_it():
    velocity = np.array([[np.nan, np.nan, 3.0], [np.nan, 5, 6]])
    grid = Grid({"x": [0, 1], "z": [0, 1, 2]}, {"velocity": velocity}, nullable=["velocity"])
    assert sample(grid, x=np.array([0, 1]), z=0).tolist() == [3, 5]
    assert sample(grid, x=1, z=1, fill=False) == 5


def test_a_section_and_a_volume_are_sampled_at_the_same_map_positions():
    line = Line.through(np.array([10.0, 40]), np.array([0.0, 40]))
    volume = Grid({"x": [0, 100], "y": [0, 100]}, {"velocity": np.array([[0.0, 0], [100, 100]])})
    assert sample(volume, x=25.0, line=line) == pytest.approx(25)
    section = Grid({"x": [0, 50]}, {"velocity": np.array([0.0, 50])}, line=line)
    assert sample(section, x=25.0, y=20.0) == pytest.approx(25)
    with pytest.raises(DataError, match="varies with y"):
        sample(volume, x=1.0)
