import numpy as np
import pytest

from seisproj.data import DataError, Frame
from seisproj.formats.inspection import inspect_file
from seisproj.methods import PlainContext
from seisproj.methods.geometry.p190 import P190
from seisproj.methods.geometry.split_spread import SplitSpread
from seisproj.methods.geometry.sps import Sps
from seisproj.methods.geometry.streamer import Streamer
from seisproj.methods.synthetic._medium import survey_headers

SPREAD = {"shots": 3, "shot_spacing": 50, "channels": 4, "channel_spacing": 25, "near_offset": 100}


def traces(method, context=None, **keys):
    return survey_headers(method(**keys).run(context or PlainContext()))


def test_a_streamer_trails_its_source():
    found = traces(Streamer, heading=0, start=[7, 1000], receiver_depth=8, **SPREAD)
    assert found["receiver_y"][-4:].tolist() == [1000, 975, 950, 925]
    assert set(found["receiver_x"]) == {7}
    assert set(found["receiver_z"]) == {8}
    assert traces(Streamer, first_channel="far", **SPREAD)["signed_offset"][0] == -175


def test_a_split_spread_leaves_a_gap_around_its_source():
    assert traces(SplitSpread, **SPREAD)["signed_offset"][-4:].tolist() == [-125, -100, 100, 125]


def sps_text(revision):
    def point(kind, number, east, depth):
        tail = f"{'':4}{east:9.1f}{4e6:10.1f}{41.5:6.1f}"
        if revision == 0:
            return f"{kind}{'LINE 7':16}{number:8}1G1{-4:4}{depth:4.1f}{0:4}{8:2}{tail}"
        return f"{kind}{7:10.2f}{number:10.2f}  1G1{-4:4}{depth:4.1f}{0:4}{8:2}  {tail}"

    def relation(record, number, first, last):
        if revision == 0:
            line = f"{'LINE 7':16}"
            return f"X1     {record:4}11{line}{number:8}1{1:4}{3:4}1{line}{first:8}{last:8}1"
        return (
            f"X1     {record:8}11{7:10}{number:10.2f}1{1:5}{3:5}1{7:10}{first:10.2f}{last:10.2f}1"
        )

    cards = ["H26 A comment", *(point("R", n, 5e5 + 25 * n, 0) for n in range(1, 6))]
    cards += [point("S", 1.5, 5e5 + 37.5, 2.5), point("S", 2.5, 5e5 + 62.5, 2.5)]
    return "\n".join([*cards, relation(31, 1.5, 1, 3), relation(32, 2.5, 5, 3)]) + "\n"


@pytest.mark.parametrize("revision", [0, 2])
def test_sps_records_place_each_channel_of_each_shot(tmp_path, revision):
    path = tmp_path / "line.txt"
    path.write_text(sps_text(revision))
    found = traces(Sps, files=path)
    assert found["shot"].tolist() == [31] * 3 + [32] * 3
    assert found["signed_offset"].tolist() == [-12.5, 12.5, 37.5, 62.5, 37.5, 12.5]
    assert (found["source_z"][0], found["receiver_z"][0], found["uphole_time"][0]) == (
        -39,
        -41.5,
        0.008,
    )
    assert inspect_file(path).facts["Revision"] == ("2.1" if revision else "0")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("500100.0", "5001OO.0", r'txt:5: the easting in columns 47 to 55 is "5001OO.0"'),
        ("       41G1", "       61G1", "txt:10: there is no receiver at line LINE 7, point 4"),
        ("  3211", "  3111", "txt:10: record 31 cannot number this shot"),
        ("\nX", "\nC", r"no relation \(X\) records"),
    ],
)
def test_a_bad_sps_record_is_located(tmp_path, old, new, message):
    (tmp_path / "line.txt").write_text(sps_text(0).replace(old, new))
    with pytest.raises(DataError, match=message):
        traces(Sps, files=tmp_path / "line.txt")


def test_the_public_sps_files_have_their_published_counts(shared):
    poland = traces(Sps, files=str(shared / "geom-sps-poland/*PS"))
    assert (len(poland), len(set(poland["shot"]))) == (251 * 282, 251)
    assert (poland["source_x"][0], poland["receiver_y"][0]) == (688081.8, 3837867.6)
    assert poland["distance"].max() < 3700
    other = traces(Sps, files=shared / "geom-sps-su/sps.txt")
    dumped = np.loadtxt(shared / "geom-sps-su/hdr.txt", dtype=int)
    assert set(zip(other["shot"], other["channel"], strict=True)) >= set(map(tuple, dumped[:, 2:]))


def test_p190_receiver_records_belong_to_the_shot_before_them(tmp_path):
    def shot(number, kind="S"):
        east = 5e5 + 25 * number + 90 * (kind == "V")
        return f"{kind}{'A-1':12}   11 {number:6}{'':21}{east:9.1f}{6e6:9.1f}"

    def groups(number, *channels):
        return "R" + "".join(
            f"{c:4}{5e5 + 25 * number - 50 * c:9.1f}{6e6:9.1f} 7.5" for c in channels
        )

    cards = [c for n in (11, 12) for c in (shot(n, "V"), shot(n), groups(n, 1, 2, 3), groups(n, 4))]
    (tmp_path / "a.nav").write_text("\n".join(["H0100 Survey", *cards]))
    found = traces(P190, file=tmp_path / "a.nav")
    assert found["signed_offset"].tolist() == [-50, -100, -150, -200] * 2
    assert set(found["receiver_z"]) == {7.5}
    assert inspect_file(tmp_path / "a.nav").format == "P1/90"


def test_the_public_p190_file_gives_a_streamer_along_its_track(shared):
    import pyproj

    path = shared / "geom-p190/PON14_BP832D2007.UKA"
    facts = inspect_file(path).facts
    assert (facts["Lines"][:3], facts["Shot positions"]) == ("53:", "5,269")
    with pytest.raises(DataError, match="Name one with line"):
        traces(P190, file=path)
    context = PlainContext(Frame("EPSG:32630"))
    found = traces(
        P190, context, file=path, line="83-602", channels=2, channel_spacing=25, near_offset=100
    )
    first = pyproj.Proj("EPSG:32630")(-(4 + 34 / 60 + 10.1 / 3600), 60 + 19 / 60 + 58.1 / 3600)
    assert (found["source_x"][0], found["source_y"][0]) == pytest.approx(first, abs=0.01)
    assert found["shot"][:4].tolist() == [101, 101, 102, 102]
    np.testing.assert_allclose(found["distance"].reshape(-1, 2).mean(axis=0), [100, 125], rtol=0.01)
    assert "ED50" in context.warnings[1]
