"""Each kind of text file as other programs and people write it."""

import numpy as np
import pytest

from seisproj.data import DataError
from seisproj.formats.edi import read_edi
from tests.formats.files import save
from tests.formats.samples import SAMPLES, surfer_7, values_of

WAYS = {
    "marked, from Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Latin-1, with no last line end": lambda text: text.rstrip("\n").encode("latin-1"),
    "padded": lambda text: (text.replace("\n", "  \n") + "\n \n\x1a").encode(),
}


def changed(folder, name, old, new):
    assert old in SAMPLES[name].content
    return SAMPLES[name].load(save(folder, name, SAMPLES[name].content.replace(old, new)))


@pytest.mark.parametrize("name", [name for name, sample in SAMPLES.items() if sample.is_text])
def test_every_text_format_reads_the_same_however_it_was_saved(tmp_path, name):
    text, load = SAMPLES[name]
    expected = values_of(load(save(tmp_path, name, text)))
    for way, encode in WAYS.items():
        assert values_of(load(save(tmp_path, name, encode(text)))) == expected, way


@pytest.mark.parametrize(
    "written", ["-22:30:36", "22:30:36 S", "22 30 36S", "S22.51", "-22° 30.6'"]
)
def test_an_edi_latitude_keeps_its_minutes_and_its_hemisphere(tmp_path, written):
    text = SAMPLES["a.edi"].content.replace("-0:29:60.00", written).replace('"a 1"', "a 1")
    found = read_edi(save(tmp_path, "a.edi", text), pytest.fail)
    assert (found.name, found.lat) == ("a 1", pytest.approx(-22.51))


def test_an_edi_file_that_is_cut_between_blocks_is_reported(tmp_path):
    said = []
    read_edi(save(tmp_path, "a.edi", SAMPLES["a.edi"].content.partition(">ZYXR")[0]), said.append)
    assert "may be cut short" in said[0]


def test_iesx_places_in_feet_become_metres(tmp_path):
    found = changed(tmp_path, "horizon.iesx", " m ms", "ft ms")
    np.testing.assert_allclose([found["x"][0], found["time"][0]], [152.4, 0.8125])


def test_a_word_in_a_horizon_row_that_is_left_out_does_no_harm(tmp_path):
    found = changed(tmp_path, "horizon.opendtect", "7\t22", "?\t22")
    np.testing.assert_allclose(found["x"], [500, 525])


def test_a_surfer_grid_may_choose_its_own_blank(tmp_path):
    path = save(tmp_path, "a.grd", surfer_7(np.array([[1.0, -9999], [3, 4]]), blank=-9999))
    np.testing.assert_array_equal(SAMPLES["seven.grd"].load(path)["value"], [[1, 3], [np.nan, 4]])


def test_an_occam_model_has_its_blocks_at_their_cells(tmp_path):
    grid = changed(tmp_path, "occam.file", "3.0", "0.3E+01")
    assert (grid["x"].tolist(), grid["depth"].tolist()) == ([-150, 100, 300], [5, 25])
    assert grid["resistivity"].T.tolist() == [[10, 100, 100], [1000] * 3]


@pytest.mark.parametrize(("new", "first"), [("NaN", None), ("9007199254740993", 2.0**53)])
def test_an_odd_number_leaves_a_geojson_property_numeric(tmp_path, new, first):
    assert changed(tmp_path, "a.geojson", "60", new).arrow["dip"].to_pylist() == [first, first, 1.5]


def test_a_unit_in_capitals_is_still_converted(tmp_path):
    assert changed(tmp_path, "gravity.csv", "mGal", "MGAL")["gravity"][1] == 9.794005


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("gravity.csv", "30.625", "#DIV/0!", '"lat" of stations is text'),
        ("gravity.csv", "1210.5", "1e30", "elevation is over 1,000 km"),
        ("text.grd", "20.5\n5 6\n1 5\n1.5 2 3\n4 5 1.70141e38\n", "20", "cut short"),
        ("text.grd", "0 20.5", "20.5 0", "do not increase"),
    ],
)
def test_a_slip_is_refused_with_its_cause(tmp_path, name, old, new, message):
    with pytest.raises(DataError, match=message):
        changed(tmp_path, name, old, new)
