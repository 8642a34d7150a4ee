import shutil
from pathlib import Path

import pytest

from seisproj import Project

EXAMPLE = Path(__file__).parents[3] / "example_projects" / "arava_tomography"


@pytest.mark.slow
def test_the_arava_example_finds_its_fault_and_knows_its_limits(tmp_path):
    shutil.copytree(
        EXAMPLE, tmp_path / "study", ignore=shutil.ignore_patterns(".seisproj", "reports")
    )
    project = Project(tmp_path / "study")
    assert project.run(report=False).ok
    assert project.query("select max(abs(x)) as miss from arava")["miss"][0] < 500
