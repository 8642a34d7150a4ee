"""Whatever is written reads back, and whatever is damaged is read or refused, never a crash."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from seisproj.data import Axis, DataError, Picks, Table, Traces
from seisproj.data.geometry import COORDINATES
from seisproj.formats.export import export
from seisproj.formats.inspection import inspect_file
from seisproj.methods.reading.read_picks import ReadPicks
from seisproj.methods.reading.read_table import ReadTable
from seisproj.methods.reading.read_traces import ReadTraces
from tests.formats.files import read, run, save, seg2, segy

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
SEEDS = {
    "segy": (segy(headers={73: 5, 81: [1, 2, 3]}, binary={3501: 0x0200}, code=1), ReadTraces),
    "su": (segy(su=True, order="<"), ReadTraces),
    "seg2": (seg2(code=3, DELAY=-0.01, SOURCE_LOCATION=0, RECEIVER_LOCATION=[1, 2, 3]), ReadTraces),
    "sgt": (
        b"3\n#x y z\n0 1 0\n5 2 0\n9 2 0\n2\n#s g t err valid\n1 2 .01 .001 1\n1 3 .02 .001 1\n",
        ReadPicks,
    ),
    "tx": (b" 1.0 1.000 0.000 0\n 2.0 0.5 0.02 1\n 3.0 0.9 0.02 1\n 0.0 0.0 0.0 -1\n", ReadPicks),
    "picks": (b"sx,gx,time (ms),phase,quality\n0,10,12.5,P,1\n0,20,22,S,0.5\n", ReadPicks),
    "table": (b'Title\nname;x (km);ok\n"a;b";1,5;true\nc;-2e3;false\n', ReadTable),
}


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


@pytest.mark.parametrize("kind", SEEDS)
@seeded
@given(st.data())
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, kind, data):
    seed, method = SEEDS[kind]
    content = bytearray(seed)
    spots = st.integers(3200 if kind == "segy" else 0, len(seed) - 1)
    patches = st.binary(max_size=4) | st.text('019.,;-e"#\n\t (', max_size=4).map(str.encode)
    for at, patch in data.draw(st.lists(st.tuples(spots, patches), min_size=1, max_size=5)):
        content[at : at + (len(patch) if method is ReadTraces else 1)] = patch
    path = save(tmp_path, "damaged", content[: data.draw(st.just(len(content)) | spots)])

    def load(path):
        result, _ = run(method, **{"files" if method is ReadTraces else "file": path})
        assert method is not ReadTraces or np.isfinite(result.read()).all()

    for attempt in (inspect_file, load):
        refusal = "damaged"
        try:
            attempt(path)
        except DataError as error:
            refusal = str(error)
        assert "damaged" in refusal.split(":")[0]
