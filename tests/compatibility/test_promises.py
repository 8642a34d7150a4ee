"""What a release promises: its names, its stored results, and honest revisions."""

import shutil
from pathlib import Path

import numpy as np

from seisproj import Project
from tools import revisions
from tools.names import public_names

HERE = Path(__file__).parent


def test_no_public_name_has_gone():
    promised = set((HERE / "names.txt").read_text("utf-8").splitlines())
    assert sorted(promised - public_names()) == []


def test_code_that_a_method_reaches_changes_only_with_its_revision_or_a_confirmation():
    recorded = revisions.recorded()
    changed = [name for name, stamp in revisions.current().items() if recorded.get(name) != stamp]
    assert changed == [], (
        "Raise the `revision` of each of these whose results changed, then run "
        "`python -m tools.revisions --confirm`."
    )


def test_a_method_reaches_the_kernels_that_it_imports_late_and_theirs():
    reached = revisions.reached("seisproj.methods.reflection.nmo")
    assert {"seisproj.kernels.moveout", "seisproj.kernels.interpolation"} <= set(reached)
    assert "seisproj.kernels.radon" not in reached


def test_a_project_stored_in_format_1_opens_whole(tmp_path):
    shutil.copytree(HERE / "format_1", tmp_path / "old")
    (tmp_path / "old" / "store").rename(tmp_path / "old" / ".seisproj")
    project = Project(tmp_path / "old")
    for _ in range(2):
        ramp = np.arange(48).reshape(6, 8)
        np.testing.assert_array_equal(project.load("ramp").read(), ramp)
        np.testing.assert_array_equal(project.load("odd").read(), ramp[1::2])
        assert project.load("ramp").axis.step == 0.004
        assert project.load("earth@2000")["velocity"].max() == 2000
        assert project.load("picks")["time"].tolist() == [0.01, 0.02]
        assert project.query("select count(distinct speed) as n from earth")["n"][0] == 2
        assert "ramp" in project.query("select node from runs")["node"]
        assert "ramp" not in project.run(report=False).computed
