import struct

import numpy as np
import pytest

from seisproj.data import DataError
from tests.formats.files import RAMP, read, seg2


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5])
def test_every_sample_code_is_read_and_descaled(tmp_path, code, order):
    samples = (RAMP - 12) * (1 if code == 1 else 2**16)
    traces, _ = read(tmp_path, seg2(samples, code, order, DESCALING_FACTOR=[0.5, 2, "1.0E+001"]))
    assert traces.read().tolist() == (samples * [[0.5], [2], [10]]).tolist()


@pytest.mark.parametrize("terminator", [b"", b"\0", b"\r\n", b";"])
def test_any_string_terminator_is_understood(tmp_path, terminator):
    traces, _ = read(tmp_path, seg2(terminator=terminator, DELAY="-0,010"))
    assert (traces.axis.start, traces.axis.step) == (-0.01, 0.001)


def test_components_and_feet_are_read(tmp_path):
    strings = {"REGISTRATION_DIRECTION": list("XYZ"), "RECEIVER_LOCATION": "10 0 5"}
    traces, _ = read(tmp_path, seg2(common={"UNITS": "FEET"}, SOURCE_LOCATION=0, **strings))
    assert traces["component"].tolist() == list("XYZ")
    np.testing.assert_allclose([traces["distance"][0], traces["receiver_z"][0]], [3.048, -1.524])


@pytest.mark.parametrize("locations", [0, [f"5.6417{i} 50.5978 232" for i in range(6)]])
def test_zero_and_gps_locations_are_not_taken_for_metres(tmp_path, locations):
    traces, said = read(
        tmp_path, seg2(np.ones((6, 4)), RECEIVER_LOCATION=locations, SOURCE_LOCATION=0)
    )
    assert "receiver_x" not in traces
    assert "Declare a geometry" in said


def test_locations_that_count_stations_are_doubted(tmp_path):
    strings = {"RECEIVER_LOCATION": list(range(6)), "RECEIVER_STATION_NUMBER": list(range(1, 7))}
    assert "only count" in read(tmp_path, seg2(np.ones((6, 4)), SOURCE_LOCATION=0, **strings))[1]


@pytest.mark.parametrize(
    ("delay", "onset", "doubt"),
    [
        (0.2, 200, 'start_time = "-0.2 s"'),
        (-0.2, 0, "before the shot"),
        (-0.2, 200, ""),
        (0.2, 5, ""),
    ],
)
def test_arrivals_that_contradict_the_delay_are_reported(tmp_path, delay, onset, doubt):
    samples = np.random.default_rng(0).normal(0, 1e-3, (12, 600))
    for row in range(12):
        samples[row, onset + 3 * row + np.arange(20)] += np.sin(np.arange(20)) / (1 + row)
    traces, said = read(tmp_path, seg2(samples, DELAY=delay))
    assert traces.axis.start == delay
    assert doubt in said if doubt else "start_time" not in said


def test_a_truncated_record_names_the_trace(tmp_path):
    with pytest.raises(DataError, match="trace 3 runs to byte"):
        read(tmp_path, seg2()[:-4])
    assert len(read(tmp_path, seg2()[:-4], drop_incomplete=True)[0]) == 2


def test_a_count_beyond_the_file_is_refused(tmp_path):
    content = bytearray(seg2())
    struct.pack_into("<I", content, struct.unpack_from("<I", content, 32)[0] + 8, 2**32 - 1)
    with pytest.raises(DataError, match=r"trace 1 runs to byte 17,"):
        read(tmp_path, content)
