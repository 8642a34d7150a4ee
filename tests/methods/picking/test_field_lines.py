"""The picker, on its defaults, against the picks of the people who recorded two lines."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow


def misses(project, published):
    project.run()
    picks = project.load("picks")
    keys = zip(picks["source_x"].round(1), picks["receiver_x"].round(1), strict=True)
    found = dict(zip(keys, picks["time"], strict=True))
    return 1e3 * np.array([abs(found.get((s, r), np.inf) - t) for s, r, t in published])


def test_refrapy_picks_agree_with_those_of_guedes(shared, make_project):
    folder = shared / "refr-refrapy-01"
    text = (folder / "field_example_01.sgt").read_text()
    rows = [row for line in text.splitlines() if (row := line.split("#")[0].split())]
    count = int(rows[0][0])
    x = [np.nan] + [float(row[0]) for row in rows[1 : count + 1]]
    published = [(x[int(r[0])], x[int(r[1])], float(r[2])) for r in rows[count + 2 :] if r[2:]]
    spec = """
        [project]
        name = "line"
        [steps.raw]
        method = "read_traces"
        files = "*.dat"
        [steps.picks]
        method = "first_breaks"
        traces = "raw"
    """
    project = make_project(spec, {path.name: path.read_bytes() for path in folder.glob("*.dat")})
    miss = misses(project, published)
    assert np.mean(miss <= 2) >= 0.8
    assert np.median(miss) <= 1


def test_the_four_early_triggers_of_fontaines_are_found(shared, make_project):
    folder = shared / "refr-fontaines"
    rows = [line.split(",") for line in (folder / "shot_map_derived.csv").read_text().splitlines()]
    files = {
        path.name: path.read_bytes() for path in [*folder.glob("*.seg2"), *folder.glob("*.geo")]
    }
    files["shots.csv"] = "\n".join(
        ["file,shot,x,start_time", *(",".join([*row[:3], "-0.2"]) for row in rows[1:])]
    )
    spec = """
        [project]
        name = "line"
        [geometry.line]
        sources = "shots.csv"
        receivers = { file = "receivers.geo", columns = ["channel", "x", "y", "elevation"] }
        [steps.raw]
        method = "read_traces"
        files = "*.seg2"
        geometry = "line"
        [steps.picks]
        method = "first_breaks"
        traces = "raw"
    """
    project = make_project(spec, files)
    project.run()
    shots, late = project.load("picks.shots"), np.array([-0.2 - float(r[3]) for r in rows[1:]])
    assert shots["bad_trigger"].tolist() == (late > 0).tolist()
    tied = shots["trigger_evidence"] == "reciprocal picks"
    assert tied.sum() == 30
    np.testing.assert_allclose(shots["trigger_shift"][tied], late[tied], atol=0.002)
