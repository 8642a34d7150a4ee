"""Every example, from nothing to its report."""

import os
import re
from pathlib import Path

import pytest

from seisproj import Project
from seisproj.scaffold import examples

COLUMNS = Path(__file__).parent / "compatibility" / "columns.txt"


@pytest.mark.parametrize("name", examples())
def test_an_example_is_valid(name, tmp_path):
    assert Project.init(tmp_path, example=name).validate()


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_an_example_meets_its_checks_and_keeps_its_columns(name, tmp_path):
    """With SEISPROJ_RECORD=1, new columns are added to those that are promised."""
    project = Project.init(tmp_path, example=name)
    page = project.run().report.read_text("utf-8")
    assert len(page.encode()) < 15e6
    assert "could not be shown" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert project.run().computed == []

    found = project.query(
        "select distinct method, if(table_schema = 'main', 'main', table_name) as output, "
        "column_name from information_schema.columns join runs on regexp_replace(node, '@.*', '') "
        "= if(table_schema = 'main', table_name, table_schema) where method <> 'sql'"
    )
    columns = {" ".join([name, *row.values()]) for row in found.arrow.to_pylist()}
    promised = set(COLUMNS.read_text("utf-8").splitlines())
    if os.environ.get("SEISPROJ_RECORD"):
        COLUMNS.write_text("\n".join(sorted(promised | columns)) + "\n", "utf-8")
    assert columns
    assert {line for line in promised if line.split()[0] == name} <= columns
