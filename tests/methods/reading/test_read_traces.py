import pytest

from seisproj.data import DataError
from seisproj.methods.reading.read_traces import ReadTraces
from tests.formats.files import RAMP, geometry, run, save, seg2

SPREAD = {"start": 0, "step": "5 m", "count": 3}


def records(folder, numbers, **settings):
    """Files 3.dat, 10.dat and 12.dat, whose samples are the ramp times their name."""
    for name, number in zip((3, 10, 12), numbers, strict=True):
        strings = {"SHOT_SEQUENCE_NUMBER": number, "SOURCE_LOCATION": name, "DELAY": -0.002}
        save(folder, f"{name}.dat", seg2(name * RAMP, RECEIVER_LOCATION=[0, 5, 10], **strings))
    return run(ReadTraces, files=str(folder / "*.dat"), **settings)


@pytest.mark.parametrize(("numbers", "shots"), [((7, 8, 20), [7, 8, 20]), ((0, 0, 0), [3, 10, 12])])
def test_files_are_in_natural_order_and_numbered_by_header_or_name(tmp_path, numbers, shots):
    traces, _ = records(tmp_path, numbers)
    assert traces.read()[::3, 0].tolist() == [3, 10, 12]
    assert traces["shot"][::3].tolist() == shots


def test_a_repeated_shot_number_is_listed_and_never_merges_two_shots(tmp_path):
    traces, said = records(tmp_path, (1, 3, 3))
    assert "3 in 10.dat and 12.dat" in said
    assert (traces["shot"][::3].tolist(), traces["record"][::3].tolist()) == ([1, 2, 3], [1, 3, 3])
    with pytest.raises(DataError, match=r"3 in 10\.dat and 12\.dat.*file column"):
        records(tmp_path, (1, 3, 3), geometry=geometry(tmp_path, [0, 1, 2], SPREAD)[0])


def test_the_log_gives_each_file_its_shot_place_and_start(tmp_path):
    log = "file,shot,x,start_time (ms)\nfield\\nothing.dat,9,0,\n"
    log += "12.DAT,1,12,-5\n3.dat,2,3,\n10,3,-40,0\n"
    line, _ = geometry(tmp_path, log, SPREAD)
    traces, said = records(tmp_path, (1, 1, 1), geometry=line, start_times={"10.dat": "1 ms"})
    assert traces["shot"][::3].tolist() == [2, 3, 1]
    assert traces["source_x"][::3].tolist() == [3, -40, 12]
    assert traces["live_start"][::3].tolist() == [-0.002, 0.001, -0.005]
    assert "source of shot 3, channel 1 50 m from" in said
    assert "nothing.dat" in said


def test_a_geometry_that_agrees_with_the_headers_raises_no_doubt(tmp_path):
    assert (
        records(tmp_path, (1, 2, 3), geometry=geometry(tmp_path, [3, 10, 12], SPREAD)[0])[1] == ""
    )


def test_unrelated_shot_numbers_pair_in_order_but_overlapping_ones_do_not(tmp_path):
    line, _ = geometry(tmp_path, [3, 10, 12], SPREAD)
    traces, said = records(tmp_path, (2001, 2002, 2005), geometry=line)
    assert traces["source_x"][::3].tolist() == [3, 10, 12]
    assert "paired in order" in said
    with pytest.raises(DataError, match=r"12\.dat: shot 4 is not in the geometry"):
        records(tmp_path, (2, 3, 4), geometry=line)


def test_unlisted_files_and_channels_are_left_out_only_on_request(tmp_path):
    line, _ = geometry(tmp_path, "file,x\n3.dat,3\n12.dat,12\n", "channel,x\n1,0\n3,10\n")
    with pytest.raises(DataError, match=r"10\.dat.*skip_unlisted"):
        records(tmp_path, (1, 2, 3), geometry=line)
    traces, _ = records(tmp_path, (1, 2, 3), geometry=line, skip_unlisted=True)
    assert traces.read()[:, 0].tolist() == [3, 51, 12, 204]


@pytest.mark.parametrize(
    ("strings", "message"),
    [({"SAMPLE_INTERVAL": 0.002}, "interval is 2 ms"), ({"DELAY": 1e6}, "One axis")],
)
def test_a_file_that_cannot_share_the_axis_is_named(tmp_path, strings, message):
    save(tmp_path, "99.dat", seg2(**strings))
    with pytest.raises(DataError, match=rf"99\.dat.*{message}"):
        records(tmp_path, (1, 2, 3))
