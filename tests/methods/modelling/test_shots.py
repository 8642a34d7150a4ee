"""The modelling methods as a user meets them: defaults, conventions and refusals."""

import re

import numpy as np
import pytest

from seisproj.kernels.wavelets import ricker
from seisproj.methods import Axis, DataError, Grid, PlainContext, Traces
from seisproj.methods.geometry.stations import Stations
from seisproj.methods.modelling.acoustic_shots import AcousticShots
from seisproj.methods.modelling.elastic_shots import ElasticShots
from seisproj.methods.velocity.blocks import Blocks
from seisproj.methods.velocity.constant import Constant
from seisproj.methods.velocity.gradient import Gradient
from seisproj.methods.velocity.layers import Layers
from tests.kernels.test_waves import PEAK, RHO, VP, VS, green, lamb, misfit, pressure, synthesise

ROCK = Constant(velocity=VP, vs=VS, density=RHO).run(PlainContext())


def stations(sources, receivers):
    return Stations(sources=sources, receivers=receivers).run(PlainContext())


LINE = stations([[3.3, 0]], [[151.7, 0], [303.0, 0]])


def run(method=AcousticShots, context=None, **changes):
    given = {"geometry": LINE, "velocity": ROCK, "frequency": PEAK, "end_time": 0.4}
    given |= {"interval": 0.002, "free_surface": method is ElasticShots}
    return method(**given | changes).run(context or PlainContext())


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_default_grid_gives_the_green_function_on_an_oblique_line(dimensions):
    geometry = stations([[1000.0, 500.0]], [[1120.0, 660.0]])
    (found,) = run(geometry=geometry, dimensions=dimensions, end_time=0.25).main.read()
    exact = pressure(np.zeros(dimensions), 200 * np.eye(dimensions)[0], len(found))
    assert misfit(found, exact) < 0.02


def test_the_default_grid_gives_lambs_solution():
    context = PlainContext()
    found = run(ElasticShots, context).main.read()[1]
    assert (context.derived["source"], context.derived["components"]) == (
        "vertical_force",
        ["vertical"],
    )
    assert misfit(found, synthesise(lambda w: lamb(w, 299.7, VS), len(found), 3.0)) < 0.02


@pytest.mark.parametrize("depth", [200.0, 203.0, 207.5])
def test_a_reflector_between_nodes_returns_at_its_own_time_and_strength(depth):
    model = Layers(depth=[0, depth], velocity=[VP, 2600], density=[RHO, 2400]).run(PlainContext())
    place = {"geometry": stations([[0, 0]], [[1.0, 0]]), "end_time": 0.3}
    echo = (run(velocity=model, **place).main.read() - run(**place).main.read())[0]
    strength = (2600 * 2400 - VP * RHO) / (2600 * 2400 + VP * RHO)
    exact = synthesise(lambda w: strength * RHO * green(w, 2 * depth, VP, 2), len(echo))
    assert misfit(echo, exact) < 0.08


def test_a_diving_wave_arrives_on_time_in_a_gradient_that_has_no_base():
    model = Gradient(velocity=1500, gradient=2.0, depth_from="datum").run(PlainContext())
    far = stations([[0, 0, 200]], [[1000.0, 0, 200]])
    (found,) = run(geometry=far, velocity=model, end_time=0.75).main.read()
    time = np.arccosh(1 + (2.0 * 1000) ** 2 / (2 * 1900**2)) / 2.0
    shape = synthesise(lambda w: green(w, time * VP, VP, 2), len(found))
    assert np.corrcoef(found, shape)[0, 1] > 0.995


def test_a_signature_is_fired_with_its_own_amplitude_and_timing():
    axis = Axis(0, 0.004, 60)
    signature = Traces(3 * ricker(axis.values - 0.08, PEAK)[None].astype("f4"), axis)
    late = run(signature=signature, frequency=None, start_time=0.08, end_time=0.48).main.read()
    assert misfit(late, 3 * run().main.read()) < 0.01


def test_noise_has_its_level_and_follows_its_seed():
    clean = run().main.read()
    noise = run(noise="10 %").main.read() - clean
    assert noise.std() == pytest.approx(0.1 * np.median(np.abs(clean).max(axis=1)), rel=0.2)
    assert np.array_equal(run(noise=0.1).main.read() - clean, noise)
    assert not np.allclose(run(noise=0.1, seed=1).main.read() - clean, noise)


@pytest.mark.parametrize(
    ("method", "parts"),
    [
        (AcousticShots, ["pressure"]),
        (AcousticShots, ["pressure", "horizontal"]),
        (AcousticShots, ["horizontal"]),
        (ElasticShots, ["vertical", "horizontal"]),
        (ElasticShots, ["horizontal"]),
    ],
)
def test_a_snapshot_shows_what_a_receiver_records_at_its_time(method, parts):
    settings = {"step": 2.5, "time_step": 4e-4, "end_time": 0.2, "interval": 2e-4}
    geometry, times = stations([[0, 0]], [[100.0, 0]]), [0.05, 0.06, 0.1, 0.11]
    records, field = run(method, geometry=geometry, components=parts, snapshots=times, **settings)
    recorded = np.interp(field["time"], records.axis.values, records.read()[0])
    assert field["time"] == pytest.approx(times, abs=2.1e-4)
    assert misfit(field["amplitude"][:, 40, 0], recorded) < 0.06
    assert list(records.headers.get("component", parts[0])) == parts


def test_an_aperture_leaves_the_records_of_a_layered_model_as_they_are():
    geometry = stations([[0, 0], [900.0, 0]], [[400.0, 0], [500.0, 0]])
    model = Layers(depth=[0, 100], velocity=[VP, 2600]).run(PlainContext())
    whole, part = (run(geometry=geometry, velocity=model, aperture=a).main for a in (None, 20))
    assert misfit(part.read(), whole.read()) < 0.005


@pytest.mark.parametrize("method", [AcousticShots, ElasticShots])
@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("step", 40.0, r"dispersive.*at most ([\d.]+ m)"),
        ("time_step", 0.01, r"unstable.*Use ([\d.]+ ms)"),
        ("interval", 0.02, r"at most ([\d.]+ ms)"),
        ("step", 0.002, r"GB.*to ([\d.]+ m) would fit"),
    ],
)
def test_a_choice_that_cannot_work_is_refused_with_one_that_does(method, key, value, advice):
    with pytest.raises(DataError, match=advice) as refusal:
        run(method, **{key: value})
    assert run(method, **{key: re.search(advice, str(refusal.value))[1]}).main.read().any()


def test_a_volume_too_large_at_any_step_is_refused_with_a_frequency_that_fits():
    small = {"context": PlainContext(memory=30_000_000), "dimensions": 3, "y": [-150, 150]}
    small |= {"z": [0, 300], "interval": None, "end_time": 0.2}
    with pytest.raises(DataError, match="Even the coarsest") as refusal:
        run(frequency=200, **small)
    frequency, step = re.search(
        r"of ([\d.]+) Hz with a step of ([\d.]+)", str(refusal.value)
    ).groups()
    assert run(frequency=float(frequency), step=float(step), **small).main.read().any()


AIR = Grid(
    {"depth": np.array([20.0, 21])}, {"velocity": np.full(2, VP), "density": np.array([1.2, RHO])}
)


@pytest.mark.parametrize(
    ("method", "changes", "message"),
    [
        (AcousticShots, {"free_surface": True, "source": "explosion"}, "pressure is zero"),
        (AcousticShots, {"x": [100, 400]}, "Widen"),
        (AcousticShots, {"y": [-5, 5]}, "no meaning in a section"),
        (AcousticShots, {"velocity": AIR}, "density changes"),
        (AcousticShots, {"snapshots": [0.1], "snapshot_shot": 9}, "snapshot_shot is 9"),
        (ElasticShots, {"velocity": AIR}, "no S velocity"),
        (ElasticShots, {"geometry": stations([[0, 50]], [[0, 0], [90, 0]])}, "off the line"),
        (ElasticShots, {"geometry": stations([[0, 0, 0]], [[90, 0, 9]])}, "must be level"),
    ],
)
def test_what_cannot_be_modelled_is_refused_with_the_cause(method, changes, message):
    with pytest.raises(DataError, match=message):
        run(method, **changes)


def test_blocks_follow_depth_functions_and_blend_them_across_a_transition():
    east = {"shape": "box", "x": [0, 900], "velocity": [[0, 3000], [100, 3400]], "transition": 40}
    grid = {"x": [-50, 50], "z": [0, 150], "step": 10}
    model = Blocks(grid=grid, velocity=[[0, 2000], [100, 3000]], bodies=[east]).run(PlainContext())
    assert model["velocity"][[0, 5, 6, 10], 5] == pytest.approx([2500, 2850, 3025, 3200])
    assert model["velocity"][[0, 10], -1] == pytest.approx([3000, 3400])


def test_a_wall_across_y_in_a_volume_reflects_like_one_across_x():
    records = []
    for axis, receiver in (("x", [40.0, 90.0]), ("y", [90.0, 40.0])):
        grid = {"x": [0, 130], "y": [0, 130], "z": [0, 10], "step": 5}
        wall = {"shape": "box", axis: [103, 900], "velocity": 3000, "density": 2600}
        model = Blocks(grid=grid, velocity=VP, density=RHO, bodies=[wall]).run(PlainContext())
        geometry = stations([[20.0, 20.0]], [receiver])
        records.append(run(geometry=geometry, velocity=model, end_time=0.16).main.read()[0])
    assert misfit(records[1], records[0]) < 0.002
    assert misfit(records[0], pressure([20, 20, 0], [40, 90, 0], len(records[0]))) > 0.08


def test_stations_on_a_slope_are_modelled_where_they_stand_when_the_ground_absorbs():
    source, receiver = [0.0, 0.0, -120.0], [200.0, 0.0, -47.0]
    (found,) = run(geometry=stations([source], [receiver]), end_time=0.25).main.read()
    assert misfit(found, pressure(source[::2], receiver[::2], len(found))) < 0.02
