import pickle

import numpy as np
import pytest

from seisproj.data import Axis, DataError, Grid, Line, Picks, Table, Traces, nullable
from seisproj.data.geometry import COORDINATES
from seisproj.data.samples import FileSamples
from seisproj.store import codec

LINE = Line.through(np.array([0.0, 3]), np.array([0.0, 4]))


def test_a_grid_comes_back_whole_from_several_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(codec, "_NODES_PER_GROUP", 4)
    velocity = np.array([[np.nan, 1], [2, 3], [4, 5]], dtype=np.float32)
    grid = Grid(
        {"x": np.array([0.0, 2.5, 5]), "cmp": np.array([7, 9])},
        {"velocity": velocity, "hits": np.arange(6).reshape(3, 2)},
        {"hits": "1/m"},
        nullable=["velocity"],
        surface=np.array([1.0, 2, 3]),
        line=LINE,
    )
    codec.write_table(grid, tmp_path / "a.parquet")
    back = codec.read(tmp_path / "a.parquet")
    assert (back.units, back.line, back.surface.tolist()) == (grid.units, LINE, [1, 2, 3])
    assert back.rows().arrow.equals(grid.rows().arrow)
    assert back.rows().to_rows()[2] == {
        "x": 2.5,
        "cmp": 7,
        "velocity": 2,
        "hits": 2,
        "map_x": 1.5,
        "map_y": 2,
    }


def test_picks_keep_their_kind_their_units_and_their_nulls(tmp_path):
    columns = dict.fromkeys(COORDINATES, 0.0) | {"time": [0.1, 0.2]}
    picks = Picks(columns | {"error": nullable(np.array([np.nan, 0.001]))})
    codec.write_table(picks, tmp_path / "a.parquet")
    back = codec.read(tmp_path / "a.parquet")
    assert (type(back), back.units["error"]) == (Picks, "s")
    assert back.arrow["error"].to_pylist() == [None, 0.001]


@pytest.mark.parametrize(
    "data", [Table({"a": [1, np.nan]}), Grid({"x": [0, 1]}, {"a": np.array([1, np.nan])})]
)
def test_a_nan_that_was_not_declared_is_refused(tmp_path, data):
    with pytest.raises(DataError, match='"a" is nan in row 2'):
        codec.write_table(data, tmp_path / "a.parquet")


def test_samples_on_disk_are_written_in_any_order_and_travel_by_name(tmp_path):
    samples = FileSamples.create(tmp_path / "a.npy", (5, 1000))
    samples.write(np.array([4, 0, 1]), np.arange(1, 4)[:, None] * np.ones(1000))
    assert np.load(tmp_path / "a.npy")[:, -1].tolist() == [2, 3, 0, 0, 1]
    assert len(pickle.dumps(samples)) < 400


def test_a_function_of_gathers_sees_whole_gathers_whatever_is_read():
    traces = Traces(np.arange(6.0)[:, None], Axis(0, 1, 1), {"shot": [1, 2, 1, 2, 1, 2]})
    centred = traces.apply(lambda gather: gather.read() - gather.read().mean(), by=["shot"])
    assert centred.take(np.array([5, 0])).read().ravel().tolist() == [2, -2]
    assert centred.take(np.array([5, 0]))["trace"].tolist() == [0, 1]
