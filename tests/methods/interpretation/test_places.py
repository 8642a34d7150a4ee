"""Interpretations meet on the map, though each counts its distances from another place."""

import numpy as np
import pytest

from seisproj.data import Axis, Line, Table, Traces
from seisproj.methods import PlainContext
from seisproj.methods.faults.sticks import Sticks
from seisproj.methods.horizons.file import File
from seisproj.methods.interpretation.sample_horizon import SampleHorizon
from seisproj.methods.units.between import Between

LINE = Line.through(np.array([1000.0, 1600.0]), np.array([2000.0, 2800.0]))
X = np.arange(0, 1001, 20.0)


def picked(path, along, z):
    rows = [f"A,{x},{y},{one}" for x, y, one in zip(*LINE.position(along), z, strict=True)]
    path.write_text("\n".join(["line,x (m),y (m),z (m)", *rows]))
    return File(file=path).run(PlainContext())


def section(line=LINE):
    return Traces(np.tile(X[:, None], 200), Axis(0, 5, 200, "depth"), {"x": X}, line)


@pytest.mark.parametrize("order", [1, -1])
def test_a_unit_pairs_horizons_whose_files_start_at_different_places(tmp_path, order):
    along = X[15:][::order]
    top = picked(tmp_path / "top.csv", X[:40], 100 + 0.2 * X[:40])
    base = picked(tmp_path / "base.csv", along, 300 + 0.2 * along)
    unit = Between(top=top, base=base).run(PlainContext()).main
    assert unit["isochore"] == pytest.approx(200, abs=0.01)
    assert unit["thickness"] == pytest.approx(200 / np.hypot(1, 0.2), abs=0.01)
    assert unit["x"][[0, -1]] == pytest.approx([300, 780])


def test_a_horizon_from_a_file_of_lines_is_sampled_at_its_own_places(tmp_path):
    horizon = picked(tmp_path / "top.csv", X[15:], 100 + 0 * X[15:])
    found = SampleHorizon(horizon=horizon, data=section()).run(PlainContext())
    assert found["amplitude"] == pytest.approx(X[15:], rel=1e-3)


def test_a_throw_from_a_horizon_on_a_section_that_starts_elsewhere():
    other = Line.through(*LINE.position(np.array([300.0, 1000.0])))
    east, north = LINE.position(X)
    columns = {"x": X - 300, "z": 200 + 50.0 * (X > 510), "map_x": east, "map_y": north}
    points, horizon = [(510, 0), (510, 500)], Table(columns, line=other)
    fault = Sticks(on=section(), points=points, horizon=horizon).run(PlainContext())
    assert fault.plane["throw"][0] == pytest.approx(50)


def test_the_throw_of_a_fault_that_is_longer_down_its_dip_than_along_its_strike():
    x, y = (one.ravel() for one in np.meshgrid(X, np.arange(-500, 501, 50.0)))
    horizon = Table({"x": x, "y": y, "z": 480 + 50.0 * (x > 510)})
    sticks = [[(0, north, 0), (1000, north, 1000)] for north in (-100, 100)]
    fault = Sticks(sticks=sticks, domain="depth", horizon=horizon).run(PlainContext())
    assert fault.plane["throw"][0] == pytest.approx(50)
