import numpy as np
import pytest

from seisproj import Grid, Table, Traces
from seisproj.data import Axis


def test_each_kind_converts_to_xarray_with_its_coordinates():
    pytest.importorskip("xarray")
    values = np.arange(6.0).reshape(2, 3)
    traces = Traces(values, Axis(0.5, 0.25, 3), {"shot": [7, 8]})
    np.testing.assert_array_equal(np.asarray(traces), values)
    assert traces.to_xarray().sel(time=0.75).where(lambda one: one.shot == 8).sum() == 4
    grid = Grid({"x": [0.0, 10], "z": [1.0, 2, 3]}, {"velocity": values}).to_xarray()
    assert grid["velocity"].sel(x=10, z=3) == 5
    assert grid["velocity"].attrs["units"] == "m/s"
    assert Table({"time": [0.1, 0.2]}).to_xarray()["time"].values.tolist() == [0.1, 0.2]
