import csv
import io

import numpy as np
import pyarrow as pa
import pytest
import segyio

from seisproj.data import Axis, DataError, Grid, Table, Traces
from seisproj.formats.delimited import write_csv
from seisproj.formats.export import export
from seisproj.methods.reading.read_table import ReadTable
from seisproj.methods.reading.read_traces import ReadTraces
from tests.formats.files import RAMP, run


def again(traces, path):
    export(traces, path)
    return run(ReadTraces, files=path)[0]


@pytest.mark.parametrize(
    "axis",
    [
        Axis(0, 20e-6, 8),
        Axis(-0.0695625, 62.5e-6, 8),
        Axis(100.5, 0.1, 8),
        Axis(0, 0.001, 70_000),
        Axis(-12.5, 2.5, 8, "depth"),
        Axis(0, 125, 8, "depth"),
    ],
)
def test_any_axis_survives_segy(tmp_path, axis):
    back = again(Traces(np.ones((2, axis.count)), axis), tmp_path / "a.sgy").axis
    assert (back.name, back.count, back.start) == (axis.name, axis.count, axis.start)
    assert back.step == pytest.approx(axis.step, rel=1e-12)


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
def test_a_long_depth_section_keeps_its_cmps_and_midpoints(tmp_path, name):
    cmp = np.arange(33_000)
    headers = {"cmp": cmp, "midpoint_x": 2.5 * cmp - 5}
    back = again(Traces(np.ones((33_000, 2)), Axis(10, 0.1, 2, "depth"), headers), tmp_path / name)
    assert back.axis == Axis(10, 0.1, 2, "depth")
    for header, values in headers.items():
        np.testing.assert_array_equal(back[header], values)


@pytest.mark.parametrize("axis", [Axis(0, 62.5e-6, 8), Axis(-0.0005, 0.001, 8)])
def test_su_refuses_what_it_cannot_hold_and_leaves_the_old_file(tmp_path, axis):
    (tmp_path / "a.su").write_text("old")
    with pytest.raises(DataError, match=r"a\.su: SU holds .* Export to SEG-Y"):
        export(Traces(RAMP, axis), tmp_path / "a.su")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_segyio_reads_what_is_exported(tmp_path):
    headers = {"shot": 4, "source_x": 612_345.25, "receiver_x": 612_300.0 + np.arange(3)}
    export(Traces(RAMP, Axis(-0.0105, 0.0005, 8), headers), tmp_path / "a.sgy")
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert file.trace.raw[:].tolist() == RAMP.tolist()
        np.testing.assert_allclose(file.samples, -10.5 + 0.5 * np.arange(8))
        assert [file.header[2][byte] for byte in (9, 71, 73, 81)] == [
            4,
            -1000,
            612345250,
            612302000,
        ]
    export(Traces(RAMP, Axis(0, 5, 8, "depth")), tmp_path / "z.sgy")
    with segyio.open(tmp_path / "z.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.Interval] == 5000


def cells(table):
    text = io.StringIO()
    write_csv(table, text)
    return list(csv.reader(io.StringIO(text.getvalue())))


def test_csv_is_inert_in_a_spreadsheet_and_numbers_stay_numbers():
    active = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\tA", " =1"]
    header, *rows = cells(Table({"=name": [*active, "a;=1", "plain"], "x": -1.5}))
    assert header == ["'=name", "x"]
    assert [row[0] for row in rows] == [*(f"'{text}" for text in active), "a;'=1", "plain"]
    assert {row[1] for row in rows} == {"-1.5"}


def test_a_null_in_one_column_is_still_a_row():
    assert cells(Table({"x": pa.array([0.1, None], pa.float32())})) == [["x"], ["0.1"], [""]]


@pytest.mark.parametrize("name", ["g.csv", "g.parquet"])
def test_a_grid_exports_its_rows(tmp_path, name):
    fields = {"velocity": np.array([[np.nan, 2], [3, 4]])}
    grid = Grid({"x": np.array([0.5, 1]), "z": np.array([0.5, 2])}, fields, nullable=["velocity"])
    export(grid, tmp_path / name)
    assert (
        run(ReadTable, file=tmp_path / name)[0].arrow.to_pydict() == grid.rows().arrow.to_pydict()
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.sgyy", 'did you mean ".sgy"'), ("a.sgy", "holds traces"), ("a.sgt", "needs the columns")],
)
def test_a_format_that_does_not_suit_is_refused(tmp_path, name, message):
    with pytest.raises(DataError, match=message):
        export(Table({"x": [1]}), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_neutralised_text_reads_back_unchanged(tmp_path):
    texts = ["=\n=x", "'=1", "a;=1", "#1", "// no", "it's"]
    export(Table({"name": texts, "key": 1}), tmp_path / "a.csv")
    assert run(ReadTable, file=tmp_path / "a.csv")[0]["name"].tolist() == texts
