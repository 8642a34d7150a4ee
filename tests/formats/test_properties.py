"""Whatever is written reads back, and whatever is damaged is read or refused, never a crash."""

import os
import random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from seisproj.data import Axis, Frame, Grid, Picks, Table, Traces
from seisproj.data.geometry import COORDINATES
from seisproj.formats.edi import read_edi
from seisproj.formats.export import export
from seisproj.formats.geojson import read_geojson
from seisproj.methods.geometry.sps import Sps
from seisproj.methods.grids.read_grid import ReadGrid
from seisproj.methods.horizons.file import File as HorizonFile
from seisproj.methods.reading.read_picks import ReadPicks
from seisproj.methods.reading.read_table import ReadTable
from seisproj.methods.reading.read_traces import ReadTraces
from tests.formats.files import read, run, save, seg2
from tests.formats.samples import SAMPLES, read_or_refuse
from tests.methods.geometry.test_surveys import sps_text
from tests.methods.magnetotellurics.test_edi import HEAD, block
from tools.fuzz import damaged

# Set SEISPROJ_FUZZ to a number of examples to fuzz with fresh ones.
FUZZ = int(os.environ.get("SEISPROJ_FUZZ", "0"))
seeded = settings(
    max_examples=FUZZ or 25,
    derandomize=not FUZZ,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
matrices = arrays(
    np.float32,
    st.tuples(st.integers(1, 5), st.integers(1, 40)),
    elements=st.floats(allow_nan=False, allow_infinity=False, width=32),
)


@seeded
@given(
    matrices,
    st.integers(1, 65_535),
    st.integers(-999, 999),
    st.sampled_from(["sgy", "su"]),
    st.data(),
)
def test_traces_read_back_as_written(tmp_path, samples, microseconds, delay, suffix, data):
    centimetres = arrays(np.int64, len(samples), elements=st.integers(-(10**9), 10**9))
    headers = {name: data.draw(centimetres) / 100 for name in COORDINATES}
    headers["receiver_x"] = np.abs(headers["receiver_x"]) + 1
    headers |= {"shot": 7, "channel": np.arange(len(samples)) + 3}
    traces = Traces(samples, Axis(delay / 1e3, microseconds / 1e6, samples.shape[1]), headers)
    export(traces, tmp_path / f"a.{suffix}")
    back, _ = run(ReadTraces, files=tmp_path / f"a.{suffix}")
    np.testing.assert_array_equal(back.read(), samples)
    assert back.axis == traces.axis
    for name in headers:
        np.testing.assert_allclose(back[name], traces[name], rtol=0, atol=1e-6)


@seeded
@given(matrices, st.sampled_from([4, 5]), st.sampled_from("<>"))
def test_seg2_reads_back_as_packed(tmp_path, samples, code, order):
    np.testing.assert_array_equal(read(tmp_path, seg2(samples, code, order))[0].read(), samples)


words = st.text("ab=+@#'\", \né", max_size=6).map(lambda text: text.strip() + "x")
rows = st.tuples(words, st.integers(-(10**17), 10**17), st.none() | st.floats(-1e99, 1e99))


@seeded
@given(st.lists(rows, min_size=1, max_size=6), st.sampled_from(["csv", "parquet"]))
def test_tables_read_back_as_written(tmp_path, rows, suffix):
    columns = dict(zip(["name", "key", "value"], map(list, zip(*rows, strict=True)), strict=True))
    export(Table(columns), tmp_path / f"a.{suffix}")
    assert run(ReadTable, file=tmp_path / f"a.{suffix}")[0].arrow.to_pydict() == columns


@seeded
@given(
    arrays(float, (6, 6), elements=st.floats(-1e4, 1e4)),
    st.sets(st.sampled_from("yz")),
    st.sampled_from(["sgt", "csv"]),
)
def test_picks_read_back_as_written(tmp_path, places, flat, suffix):
    columns = {name: places[i] * (name[-1] not in flat) for i, name in enumerate(COORDINATES)}
    columns["receiver_x"] = columns["receiver_x"] + 3e4
    picks = Picks({**columns, "time": 10 + np.arange(6) / 7, "error": 0.001})
    export(picks, tmp_path / f"a.{suffix}")
    back, _ = run(ReadPicks, file=tmp_path / f"a.{suffix}")
    for name in picks.columns:
        np.testing.assert_array_equal(back[name], picks[name])


@seeded
@given(
    arrays(float, (3, 4), elements=st.floats(-1e30, 1e30) | st.just(np.nan)),
    st.integers(-(10**7), 10**7),
    st.sampled_from([0.25, 1, 12.5, 1000]),
    st.sampled_from(["nc", "xyz", "csv", "parquet", "grd"]),
)
def test_grids_read_back_as_written(tmp_path, values, start, step, suffix):
    axes = {"x": start + step * np.arange(3.0), "y": step * np.arange(4.0) - start}
    export(Grid(axes, {"value": values}, nullable=["value"]), tmp_path / f"a.{suffix}")
    back, _ = run(ReadGrid, file=tmp_path / f"a.{suffix}")
    np.testing.assert_allclose(back["value"], values, rtol=1e-11)
    for name, nodes in axes.items():
        np.testing.assert_allclose(back[name], nodes, rtol=1e-11)


@seeded
@given(st.lists(st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.text()), min_size=1))
def test_geojson_reads_back_as_written(tmp_path, points):
    lat, lon, notes = map(list, zip(*points, strict=True))
    export(Table({"lat": lat, "lon": lon, "note": notes}), tmp_path / "a.geojson", Frame())
    back = read_geojson(tmp_path / "a.geojson")
    np.testing.assert_allclose([back["lat"], back["lon"]], [lat, lon], rtol=0, atol=1e-9)
    assert back["note"].tolist() == notes


@seeded
@given(st.permutations([0.01, 0.3, 8, 500]), arrays(float, (2, 4), elements=st.floats(1e-6, 1e6)))
def test_edi_impedances_stay_with_their_frequencies(tmp_path, frequencies, parts):
    text = HEAD + block("FREQ", frequencies) + block("ZXYR", parts[0]) + block("ZXYI", parts[1])
    found, order = read_edi(save(tmp_path, "a.edi", text), print), np.argsort(frequencies)[::-1]
    assert found.frequency.tolist() == [500, 8, 0.3, 0.01]
    ohms = 4e-4 * np.pi * (parts[0] + 1j * parts[1])
    np.testing.assert_allclose(found.impedance[:, 0, 1], ohms[order], rtol=1e-8)


@seeded
@given(st.sampled_from([0, 2]), st.permutations(range(10)))
def test_the_order_of_sps_records_does_not_matter(tmp_path, revision, order):
    cards = sps_text(revision).splitlines()
    tables = [
        run(Sps, files=save(tmp_path, "a.sps", "\n".join(lines)))[0].to_rows()
        for lines in (cards, [cards[i] for i in order])
    ]
    assert sorted(map(repr, tables[0])) == sorted(map(repr, tables[1]))


@seeded
@given(arrays(float, (4, 3), elements=st.floats(1, 1e7)), st.sampled_from(["m", "ft"]))
def test_petrel_points_are_converted_on_every_axis(tmp_path, points, unit):
    head = f"# Unit in X and Y direction: {unit}\n# Unit in depth: {unit}\nBEGIN HEADER\nX\nY\nZ\nEND HEADER\n"
    text = head + "".join(f"{x} {y} {-z}\n" for x, y, z in points)
    found, _ = run(HorizonFile, file=save(tmp_path, "top", text))
    metres = points * (0.3048 if unit == "ft" else 1)
    np.testing.assert_allclose(np.c_[found["x"], found["y"], found["z"]], metres)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, name):
    sample, chance = SAMPLES[name], random.Random(name)
    assert read_or_refuse(name, save(tmp_path, name, sample.content)) == []
    for _ in range(15):
        path = save(tmp_path, name, damaged(sample.bytes, sample.is_text, chance))
        for refusal in read_or_refuse(name, path):
            # Gravity is reduced from a table, which no longer knows its file.
            assert str(tmp_path) in refusal or name == "gravity.csv"
