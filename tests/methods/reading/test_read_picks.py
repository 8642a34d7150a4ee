import numpy as np
import pytest

from seisproj.data import DataError
from tests.formats.files import geometry, picks

POINTS = "3 # points\n#x y\n20 104\n0 100\n10 101\n"
TIMES = "2 # picks\n#s g t\n2 3 0.01\n2 1 0.02\n"


@pytest.mark.parametrize(
    "content",
    [
        POINTS + TIMES,
        POINTS.replace("#x y", "# x z") + TIMES,
        POINTS.replace("#x y\n", "") + TIMES.replace("#s g t\n", ""),
        "3\n#x y z\n20 104 0\n0 100 0\n10 101 0\n" + TIMES + "0\n",
        "3\n#x y z\n20 0 104\n0 0 100\n10 0 101\n" + TIMES,
        "# survey\n" + POINTS + "\n2\n#g s t/ms\n003 002 10 # weak\n# gap\n1 2 20\n\t\t\n",
        POINTS + "3\n#s g t valid\n2 3 0.01 1\n3 1 9 0\n2 1 0.02 1\n",
        POINTS + "3\n#s g t\n2 3 0.01\n3 1 -1\n2 1 0.02\n",
        (POINTS + TIMES).replace(".", ","),
        "SX;selev;GX;gelev;Time (ms)\n0;100;10;101;10\n0;100;20;104;20,0\n",
    ],
)
def test_every_dialect_gives_the_same_picks(tmp_path, content):
    found, _ = picks(tmp_path, content)
    names = ("source_z", "receiver_x", "receiver_y", "receiver_z", "time")
    assert [found[n].tolist() for n in names] == [
        [-100, -100],
        [10, 20],
        [0, 0],
        [-101, -104],
        [0.01, 0.02],
    ]
    assert found.arrow["error"].null_count == 2


def test_a_flat_cross_is_a_map_and_not_a_profile(tmp_path):
    points = [(i, 0) for i in (-2, -1, 1, 2)] + [(0, i) for i in (-2, -1, 1, 2)]
    text = "8\n#x y z\n" + "".join(f"{x} {y} 0\n" for x, y in points) + "1\n#s g t\n1 8 0.01\n"
    found, _ = picks(tmp_path, text)
    assert (found["receiver_y"][0], found["receiver_z"][0]) == (2, 0)


def test_milliseconds_are_refused_until_declared(tmp_path):
    text = POINTS + "2\n#s g t err\n2 3 10 1\n2 1 20 1\n"
    with pytest.raises(DataError, match=r'picks.txt:8: times run from 10 to 20.*time_unit = "ms"'):
        picks(tmp_path, text)
    found, _ = picks(tmp_path, text, time_unit="ms")
    assert (found["time"][0], found["error"][0]) == (0.01, 0.001)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (POINTS.replace("3 #", "4 #") + TIMES, ":1: it announces 4 points, but 3"),
        (POINTS + TIMES.replace("2 1 ", "2 0 "), ":9: the receiver is point 0"),
        (POINTS + TIMES.replace("0.02", "0.O2"), ':9: time is "0.O2"'),
        (POINTS + TIMES.replace(" 0.02", ""), ":9: this row has 2 values"),
        (POINTS, ":1: the points are not followed"),
        ("shot,channel,time\n1,1,0.1\n", "no positions.*geometry"),
        ("sx,gx,tme\n1,2,0.1\n", 'no column "time".*"tme"'),
        ("sx,gx,time (m)\n1,2,0.1\n", "a length, but this must be a time"),
    ],
)
def test_a_bad_pick_file_names_the_line(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        picks(tmp_path, content)


def test_a_wrong_pick_count_and_negative_times_are_reported(tmp_path):
    found, said = picks(tmp_path, POINTS + TIMES + "2 2 -0.0002\n")
    assert found["time"].tolist() == [0.01, 0.02, -0.0002]
    assert "announces 2 picks, but 3" in said
    assert "negative times (lines 10)" in said


def test_a_geometry_places_picks_and_names_the_one_it_lacks(tmp_path):
    line, _ = geometry(tmp_path, [0], "channel,x,array_id\n1,10,7\n2,20,8\n")
    text = "shot,channel,time\n1,2,0.02\n1,1,0.01\n"
    found, _ = picks(tmp_path, text, geometry=line, error="2 ms")
    assert (found["distance"].tolist(), found["array_id"].tolist()) == ([20, 10], [8, 7])
    np.testing.assert_array_equal(found["error"], 0.002)
    with pytest.raises(DataError, match=":4: channel 3 of shot 1 is not in the geometry"):
        picks(tmp_path, text + "1,3,0.03\n", geometry=line)


def test_a_shot_on_a_geophone_may_be_listed_as_a_point_of_its_own(tmp_path):
    found, _ = picks(tmp_path, "4\n10 5\n0 5\n20 5\n10 5\n3\n4 1 0\n4 2 0.01\n4 3 0.01\n")
    assert found["signed_offset"].tolist() == [0, -10, 10]
