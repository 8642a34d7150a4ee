import pickle
import struct
import tracemalloc

import numpy as np
import pytest

from seisproj.data import DataError, Frame
from seisproj.kernels.ibm import from_ibm
from tests.formats.files import RAMP, read, segy


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
def test_every_sample_format_reads_in_either_byte_order(tmp_path, code, order):
    samples = RAMP if code >= 10 else RAMP - 12
    traces, _ = read(tmp_path, segy(samples, code=code, order=order))
    assert traces.read().tolist() == samples.tolist()
    assert traces.axis.step == 0.002


def test_ibm_words_have_their_textbook_values():
    words = np.array([0xC276A000, 0x41100000, 0x42010000, 0x7FFFFFFF, 0], dtype=">u4")
    assert from_ibm(words).tolist() == [-118.625, 1, 1, np.inf, 0]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("count", [8, 257, 1028, 40_000])
def test_su_byte_order_is_found_even_when_the_count_reads_alike_both_ways(tmp_path, order, count):
    samples = np.random.default_rng(0).normal(size=(2, count)).astype(np.float32)
    traces, _ = read(tmp_path, segy(samples, order=order, su=True))
    np.testing.assert_array_equal(traces.read(), samples)


@pytest.mark.parametrize("text", ["cp037", "ascii"])
@pytest.mark.parametrize("declared", [2, -1])
def test_extended_text_headers_are_stepped_over(tmp_path, text, declared):
    content = segy(binary={3505: declared}, text=text, pages=["more", "((SEG: EndText))"])
    assert read(tmp_path, content)[0].read().tolist() == RAMP.tolist()


def test_interval_and_count_are_unsigned(tmp_path):
    traces, _ = read(tmp_path, segy(np.ones((2, 40_000)), {117: 50_000}, {3217: 50_000}, code=8))
    assert (traces.axis.step, traces.axis.count) == (0.05, 40_000)


@pytest.mark.parametrize(("binary", "own"), [(2000, 1000), (0, 0)])
def test_a_doubtful_interval_is_asked_for(tmp_path, binary, own):
    content = segy(headers={117: own}, binary={3217: binary})
    with pytest.raises(
        DataError, match=f"{binary} µs in the binary header and {own} µs.*interval ="
    ):
        read(tmp_path, content)
    assert read(tmp_path, content, interval="0.5 ms")[0].axis.step == 0.0005


def test_delays_are_scaled_and_padded_to_one_axis(tmp_path):
    traces, _ = read(tmp_path, segy(headers={109: [-40, 0, 2], 215: [-10, 0, 1]}))
    assert traces.axis.start == -0.004
    assert traces.read()[:, :4].tolist() == [[1, 2, 3, 4], [0, 0, 9, 10], [0, 0, 0, 17]]
    assert np.transpose(traces.live_span()).tolist() == [[0, 8], [2, 10], [3, 11]]


def test_a_delay_between_samples_is_interpolated_and_not_rounded(tmp_path):
    def wave(t):
        return np.exp(-(((t - 0.1) / 0.02) ** 2)) * np.sin(2 * np.pi * 60 * t)

    starts = np.array([0, 0, -0.0053])
    samples = wave(starts[:, None] + 0.002 * np.arange(120))
    traces, _ = read(tmp_path, segy(samples, {109: [0, 0, -53], 215: -10}))
    np.testing.assert_allclose(traces.read(), np.tile(wave(traces.axis.values), (3, 1)), atol=1e-3)


def test_scalars_apply_trace_by_trace_and_zero_means_one(tmp_path):
    headers = {71: [0, -100, 10], 73: [50, 5000, 5], 81: [60, 7000, 8], 69: -10, 41: 125, 45: 130}
    traces, _ = read(tmp_path, segy(headers={**headers, 49: 40}))
    assert traces["source_x"].tolist() == [50, 50, 50]
    assert traces["signed_offset"].tolist() == [10, 20, 30]
    assert (traces["receiver_z"][0], traces["source_z"][0]) == (-12.5, -9)


def test_feet_become_metres(tmp_path):
    traces, _ = read(tmp_path, segy(headers={81: [100, 200, 300], 41: 10}, binary={3255: 2}))
    np.testing.assert_allclose(traces["distance"], [30.48, 60.96, 91.44])
    np.testing.assert_allclose(traces["receiver_z"], -3.048)


def test_arc_seconds_are_projected_and_need_a_frame(tmp_path):
    content = segy(headers={89: 2, 73: 36_000, 81: 36_000, 77: 0, 85: [1, 2, 3]})
    traces, _ = read(tmp_path, content, frame=Frame(origin=(0, 10)))
    np.testing.assert_allclose(traces["receiver_y"], 30.715 * np.arange(1, 4), rtol=1e-4)
    with pytest.raises(DataError, match=r"data\.bin.*need a map frame"):
        read(tmp_path, content)


def test_metres_flagged_as_degrees_are_read_as_metres(tmp_path):
    traces, said = read(tmp_path, segy(headers={89: 3, 73: 3000, 81: [25, 50, 75]}))
    assert traces["distance"].tolist() == [2975, 2950, 2925]
    assert "only make sense as lengths" in said


@pytest.mark.parametrize(("stored", "flagged", "setting"), [(5, 1, "float32"), (1, 5, "ibm")])
def test_a_wrong_float_flag_is_noticed_and_can_be_overridden(tmp_path, stored, flagged, setting):
    samples = np.random.default_rng(0).normal(size=(3, 500))
    assert "look like" not in read(tmp_path, segy(samples, code=stored))[1]
    content = segy(samples, binary={3225: flagged}, code=stored)
    assert f'sample_format = "{setting}"' in read(tmp_path, content)[1]
    traces, _ = read(tmp_path, content, sample_format=setting)
    np.testing.assert_allclose(traces.read(), samples, rtol=1e-5)


def test_the_header_map_moves_standard_fields_and_adds_others(tmp_path):
    content = segy(headers={25: [7, 8, 9], 233: -3, 201: [10, 20, 30], 71: -10})
    fields = {
        "channel": 25,
        "receiver_x": 201,
        "tilt": {"byte": 233, "type": "int16", "scale": 0.5},
    }
    traces, _ = read(tmp_path, content, headers=fields)
    assert traces["channel"].tolist() == [7, 8, 9]
    assert traces["receiver_x"].tolist() == [1, 2, 3]
    assert traces["tilt"][0] == -1.5


@pytest.mark.parametrize("wrong", [{"headers": {115: 462}}, {"binary": {3221: 462}}])
def test_the_sample_count_that_fits_the_file_is_used(tmp_path, wrong):
    traces, said = read(tmp_path, segy(**wrong))
    assert traces.read().tolist() == RAMP.tolist()
    assert "8 fits the size of the file" in said


@pytest.mark.parametrize(("su", "byte"), [(False, "4,144"), (True, "544")])
def test_a_truncated_file_names_the_trace_and_byte(tmp_path, su, byte):
    content = segy(su=su)[:-5]
    with pytest.raises(DataError, match=f"trace 3 starts at byte {byte}"):
        read(tmp_path, content)
    assert read(tmp_path, content, drop_incomplete=True)[0].read().tolist() == RAMP[:2].tolist()


@pytest.mark.parametrize("su", [False, True])
def test_short_traces_are_padded_even_when_their_mean_length_fits(tmp_path, su):
    traces, _ = read(tmp_path, segy([[1, 2, 3], [4, 5], [6, 7, 8, 9]], su=su))
    assert traces.read().tolist() == [[1, 2, 3, 0], [4, 5, 0, 0], [6, 7, 8, 9]]
    assert traces.live_span()[1].tolist() == [3, 2, 4]


def test_a_header_that_claims_gigabytes_is_refused_without_allocating(tmp_path):
    content = bytearray(segy(headers={115: 0}, binary={3501: 0x0200}))
    struct.pack_into(">I", content, 3268, 2**31)
    tracemalloc.start()
    with pytest.raises(DataError, match="claim 2,147,483,648 samples"):
        read(tmp_path, content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_dead_traces_are_flagged_and_nan_is_zeroed(tmp_path):
    samples = np.array([[1, 2], [0, 0], [np.nan, 1], [3, 4], [1, -np.inf]])
    traces, said = read(tmp_path, segy(samples, {29: [1, 1, 1, 2, 1]}))
    assert traces["dead"].tolist() == [False, True, True, True, True]
    assert traces.read().tolist() == [[1, 2], [0, 0], [0, 0], [3, 4], [0, 0]]
    assert "NaN" in said


def test_missing_coordinates_are_absent_and_not_zero(tmp_path):
    traces, said = read(tmp_path, segy(headers={37: [-5, 5, 15]}))
    assert "source_x" not in traces
    assert traces["distance"].tolist() == [5, 5, 15]
    assert "Declare a geometry" in said


def test_samples_travel_as_a_path_and_read_in_any_order(tmp_path):
    samples = np.random.default_rng(0).normal(size=(3, 20_000)).astype(np.float32)
    sent = pickle.dumps(read(tmp_path, segy(samples))[0].samples)
    assert len(sent) < 5000
    np.testing.assert_array_equal(pickle.loads(sent).read(np.array([2, 0, 2])), samples[[2, 0, 2]])


def test_ibm_traces_beyond_the_range_of_float32_are_dead(tmp_path):
    samples = np.array([[1, 2], [0, 0], [1, 1e50], [1e-60, 0], [1e-36, 0], [3e38, 0]])
    traces, _ = read(tmp_path, segy(samples, code=1))
    assert traces["dead"].tolist() == [False, True, True, True, False, False]
