import numpy as np
import pytest

from seisproj.data import DataError
from seisproj.formats.inspection import inspect_file
from tests.formats.files import save, seg2, segy


@pytest.mark.parametrize(
    ("content", "kind", "fact", "warning"),
    [
        (segy()[:-1], "SEG-Y", ("Traces", "2"), "trace 3 starts at byte"),
        (segy(su=True, headers={117: 0}), "SU", ("Interval", "unknown"), "interval is 0"),
        (seg2(np.array([[1, 2], [0, 0]])), "SEG-2", ("Interval", "1 ms"), "all zero: 2"),
        ("2\n0 0\n10 0\n1\n1 2 25\n", "sgt", ("Picks", "1"), 'time_unit = "ms"'),
        ("1\t2.5\n2\t7\n", "Table", ("Column column_2", "2.5 to 7"), "no row names"),
    ],
    ids=lambda value: value if value in ("SEG-Y", "SU", "SEG-2", "sgt", "Table") else "",
)
def test_inspection_tells_the_format_the_content_and_the_fault(
    tmp_path, content, kind, fact, warning
):
    found = inspect_file(save(tmp_path, "file", content))
    assert found.format == kind
    assert fact in found.facts.items()
    assert warning in " ".join(found.warnings)


def test_a_sound_file_has_no_warnings(tmp_path):
    assert not inspect_file(save(tmp_path, "file", segy(headers={81: [5, 10, 15]}))).warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x1f\x8b\x08\0", "Unpack"),
        (bytes(9) + b"x", "neither"),
        ('<?xml version="1.0"?>\n<quakeml/>', "only StationXML"),
        ("1 2 3\n4 5 6\n7 8\n", "since it is none of EDI"),
    ],
)
def test_an_unknown_file_is_refused_with_the_reason(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        inspect_file(save(tmp_path, "file", content))
