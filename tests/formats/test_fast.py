import struct

import numpy as np
import pytest

from seisproj.methods import DataError, PlainContext
from seisproj.methods.reading.read_picks import ReadPicks

ROWS = [
    (-12345.678, -12345.678, -0.12, 0, 0, -1),
    (-12344.678, -12345.678, -0.1, 0.512, 0.02, 1),
    (-12345.678, -12343.678, 0.05, 0.987, 0.03, 1),
    (-12343.678, -12345.678, 0.0, 0, 0, -1),
    (-12344.678, -12345.678, -0.1, 0.498, 0.02, 1),
]
TEXT = "".join(("{:10.3f}" * 5 + "{:3d}\n").format(*row) for row in ROWS).encode()


def records(order, marker):
    return b"".join(struct.pack(f"{order}{marker}5fi{marker}", 24, *row, 24) for row in ROWS)


def read(tmp_path, content):
    (tmp_path / "fd01.picks").write_bytes(content)
    return ReadPicks(file=tmp_path / "fd01.picks").run(PlainContext())


@pytest.mark.parametrize(
    "content",
    [TEXT, TEXT.replace(b"-", b" -").replace(b" 0.", b" ."), *map(records, "<><", "iiq")],
    ids=["touching", "free", "little", "big", "long markers"],
)
def test_fast_picks_are_read_in_metres_with_z_down(tmp_path, content):
    picks = read(tmp_path, content)
    assert list(picks["shot"]) == [1, 1, 2]
    assert list(picks["channel"]) == [2, 1, 2]
    np.testing.assert_allclose(picks["distance"], [1000, 2000, 1000])
    np.testing.assert_allclose(picks["source_z"], [-120, -120, 0])
    np.testing.assert_allclose(picks["time"], [0.512, 0.987, 0.498])
    np.testing.assert_allclose(picks["error"], [0.02, 0.03, 0.02])


@pytest.mark.parametrize(
    ("content", "words"),
    [(records("<", "i")[:-5], "record 5 is damaged"), (TEXT.replace(b"0.987", b"*****"), ":3:")],
    ids=["cut short", "overflow"],
)
def test_a_damaged_file_names_the_place(tmp_path, content, words):
    with pytest.raises(DataError, match=words):
        read(tmp_path, content)
