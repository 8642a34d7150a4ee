"""The readers against public files, their published values, and two other readers."""

import gzip

import numpy as np
import pytest
import segyio

from seisproj.data import DataError
from seisproj.formats.detection import TRACE_READERS
from seisproj.formats.inspection import inspect_file
from seisproj.methods.reading.read_picks import ReadPicks
from seisproj.methods.reading.read_table import ReadTable
from seisproj.methods.reading.read_traces import ReadTraces
from tests.formats.files import geometry, read, run


def traces(path, **settings):
    return run(ReadTraces, files=path, **settings)[0]


def test_segy_samples_equal_the_published_arrays(shared):
    expected = sorted((shared / "fmt-obspy/segy").glob("*.npy"))
    assert len(expected) == 7
    for path in expected:
        found = traces(path.with_suffix("")).read()[0]
        np.testing.assert_allclose(found, np.load(path).ravel(), rtol=1e-6, err_msg=path.name)


def test_seg2_samples_equal_the_published_exports(shared, tmp_path):
    folder = shared / "fmt-obspy/seg2"
    found = traces(folder / "20180307_031245000.0.seg2").read()[0]
    np.testing.assert_allclose(found, np.loadtxt(folder / "20180307_031245000.0.DAT.gz"), rtol=1e-6)
    name = "20130107_103041000.CET.3c.cont.0"
    three, _ = read(tmp_path, gzip.decompress((folder / f"{name}.seg2.gz").read_bytes()))
    micrometres = np.loadtxt(folder / f"{name}.DAT.gz").T
    np.testing.assert_allclose(1e3 * three.read(), micrometres, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("order", ["msb", "lsb"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 9])
def test_every_signed_format_of_f3_holds_the_same_samples(shared, code, order):
    with segyio.open(shared / "fmt-segyio/f3.sgy", ignore_geometry=True) as file:
        found = traces(shared / f"fmt-segyio/multiformats/Format{code}{order}.sgy")
        np.testing.assert_array_equal(found.read(), file.trace.raw[:])
        assert found["midpoint_x"][0] == 620197.2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_field_records_equal_obspy_and_segyio(shared):
    obspy = pytest.importorskip("obspy")
    seg2 = ["refr-*/*.s*g2", "refr-houghall/*.DAT", "refr-refrapy-01/*.dat", "fmt-seg2*/3*.dat"]
    for path in (path for pattern in seg2 for path in shared.glob(pattern)):
        expected = [t.data * t.stats.calib for t in obspy.read(path, "SEG2")]
        np.testing.assert_allclose(traces(path).read(), expected, rtol=1e-6, err_msg=path.name)
    for path in [*shared.glob("refl-seismiclab/*.su"), shared / "refl-yilmaz-oz16/ozdata.16"]:
        with segyio.su.open(path, ignore_geometry=True, endian="big") as file:
            np.testing.assert_array_equal(traces(path).read(), file.trace.raw[:])
    for path in [*shared.glob("refl-*/*.s*gy"), *shared.glob("stack-*/*.sgy")]:
        with segyio.open(path, ignore_geometry=True) as file:
            np.testing.assert_array_equal(traces(path).read(), file.trace.raw[:])


def test_reflection_lines_have_their_described_offsets(shared):
    viking = traces(shared / "refl-viking-small/viking_small.segy")
    assert (viking["signed_offset"].min(), viking["signed_offset"].max()) == (-3237, -262)
    texas = traces(shared / "refl-east-texas/east_texas_derived.sgy")
    np.testing.assert_allclose(np.diff(texas["receiver_x"][:33]), 220 * 0.3048)
    assert len(np.unique(texas["cmp"])) == 65


@pytest.mark.parametrize(
    ("name", "count", "shots"),
    [
        ("picks-koenigsee/koenigsee.sgt", 714, 15),
        ("picks-soda-lakes-3d/picks_20220714T104939.pck", 10_935, 116),
        ("picks-rayinvr-txin/tx.in", 1786, 8),
        ("refr-houghall/my_project.txt", 164, 7),
        ("refr-refrapy-01/field_example_01.sgt", 120, 5),
        ("refr-chevremont/test.sgt", 43, 1),
    ],
)
def test_pick_files_have_their_published_counts(shared, name, count, shots):
    picks, _ = run(ReadPicks, file=shared / name)
    assert (len(picks), len(np.unique(picks["shot"]))) == (count, shots)


def test_the_fontaines_line_follows_its_log_and_not_its_headers(shared, tmp_path):
    folder = shared / "refr-fontaines"
    receivers = {"file": folder / "receivers.geo", "columns": ["channel", "x", "y", "elevation"]}
    line, _ = geometry(tmp_path, {"file": folder / "shot_map_derived.csv"}, receivers)
    raw, said = run(ReadTraces, files=str(folder / "*.seg2"), geometry=line)
    assert (len(raw), raw.axis.start, raw["source_x"][-1]) == (1860, -0.2695, 60.13)
    assert np.flatnonzero(raw["dead"]).tolist() == [63]
    assert "The geometry is used" in said
    assert "start_time" not in said
    names = ["shot", "channel", "time", "time_min", "time_max"]
    picks, _ = run(ReadPicks, file=folder / "picks.dat", columns=names, geometry=line)
    assert len(picks) == 1858
    assert np.median(picks["error"]) == pytest.approx(0.001, rel=0.01)
    assert "pre-trigger" in " ".join(inspect_file(folder / "Rec_00002.seg2").warnings)


def test_a_file_with_no_interval_is_inspected_but_not_read(shared):
    assert inspect_file(shared / "fmt-segyio/small.su").facts["Interval"] == "unknown"
    with pytest.raises(DataError, match="interval"):
        traces(shared / "fmt-segyio/small.su")


REFUSED = {
    "*.[gx]z": "compressed. Unpack it",
    "*ASCII_*.mseed": "holds text",
    "non_ascii.sac": "holds no samples",
    "*_event.xml": "only StationXML",
    "interval-*.sgy": "in the binary header and .* in the trace headers. Set",
    "long.sgy": "in the binary header and .* in the trace headers. Set",
    "fmt-segyio/small*.su": "interval is 0",
    "Format4?sb.sgy": "not laid out so",
    "chevremont.geometry": "lines 2 to 8 are a table with other columns",
    "v.in": "none of EDI",
    "LogFile.logfile": "read as a table",
}


@pytest.mark.slow
def test_every_public_file_is_read_or_refused_for_its_known_reason(shared):
    pytest.importorskip("obspy")
    files = [p for p in shared.rglob("*") if p.is_file() and p.name != "readme.txt"]
    files = [p for p in files if p.suffix not in (".md", ".npy", ".png")]
    assert len(files) > 240

    def load(path):
        kind = inspect_file(path).format
        if kind in TRACE_READERS:
            assert np.isfinite(traces(path).read()).all()
        elif kind in ("sgt", "tx.in"):
            assert len(run(ReadPicks, file=path)[0])

    for path in files:
        if reason := next((why for pattern, why in REFUSED.items() if path.match(pattern)), None):
            with pytest.raises(DataError, match=reason):
                load(path)
        else:
            load(path)


def test_the_houghall_picks_equal_their_lists_by_shot(shared):
    folder = shared / "refr-houghall"
    picks, _ = run(ReadPicks, file=folder / "my_project.txt")
    for path in folder.glob("artimes*.csv"):
        # The first line is the place of the shot, and must not pass for a pick.
        with pytest.raises(DataError, match=":1: time is"):
            run(ReadPicks, file=path, columns=["receiver_x", "time"])
        assert ":1: time is" in run(ReadTable, file=path, columns=["x", "time"])[1]
        shot = picks.take(picks["source_x"] == float(path.read_text().partition(",")[0]))
        listed = np.loadtxt(path, delimiter=",", skiprows=1)
        np.testing.assert_allclose(np.c_[shot["receiver_x"], shot["time"]], listed, atol=1e-6)


def test_the_chevremont_geometry_places_its_records_once_it_is_split(shared, tmp_path):
    folder = shared / "refr-chevremont"
    shots, spread = (folder / "chevremont.geometry").read_text().split("RECEIVERS")
    shots = shots.replace("SOURCES", "file\tx\televation")
    line, _ = geometry(tmp_path, shots, "x\televation" + spread)
    raw = traces(str(folder / "*.sg2"), geometry=line)
    np.testing.assert_array_equal(raw["receiver_x"], 53 - raw["channel"])
    assert (raw["source_x"][::48].tolist(), raw["source_z"][0]) == ([0, 30, 60], -188.788)
