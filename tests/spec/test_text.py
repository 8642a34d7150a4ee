"""Text stays text, in SQL, in the store and in the report. Every file named is the test's own."""

import duckdb
import pytest

from seisproj import Project, SeisprojError
from seisproj.data import DataError, sql
from tests.formats.files import seg2
from tests.methods.magnetotellurics.test_edi import impedance_file
from tests.report.test_report import Page

WELLS = '[steps.wells]\nmethod = "read_table"\nfile = "wells.csv"\n'
FILES = {"wells.csv": "name,depth\na,5\n"}


def test_quotes_and_paths_in_folders_keys_and_columns_are_only_text(make_project, tmp_path):
    keys = ["x'); drop table runs; --", "../../../out", 'a"b']
    spec = f"""
        [steps.odd]
        method = "sql"
        each = {{ label = [{", ".join(f"'''{key}'''" for key in keys)}] }}
        query = '''select '${{label}}' as "it's ""said""; --" '''
    """
    project = Project(make_project(spec).root.rename(tmp_path / "it's [a]=b;"))
    project.run(report=False)
    expected = [{"label": key, 'it\'s "said"; --': key} for key in sorted(keys)]
    assert project.query("from odd order by label").to_rows() == expected
    with duckdb.connect(project.root / ".seisproj/catalog.duckdb", read_only=True) as client:
        assert client.sql("select count(*) from odd, runs").fetchall() == [(9,)]
    assert list(tmp_path.iterdir()) == [project.root]
    assert {path.name for path in project.root.iterdir()} == {"project.toml", ".seisproj"}
    assert not list(tmp_path.rglob("*out*"))


@pytest.mark.parametrize("name", ["../a", "a/b", "a\\b", "..", "", "a\n"])
def test_a_nodes_name_cannot_be_a_path(make_project, name):
    spec = WELLS.replace("steps.wells", f'steps."{name.encode("unicode_escape").decode()}"')
    with pytest.raises(SeisprojError, match="a name is lower-case letters"):
        make_project(spec, FILES).validate()


@pytest.mark.parametrize(
    "entry",
    [
        '[checks.a]\nquery = "{}"',
        '[[report.blocks]]\ntable = "{}"',
        '[[report.blocks]]\nplot = "{}"',
        '[steps.r]\nmethod = "read_traces"\nfiles = "wells.csv"\n'
        '[steps.a]\nmethod = "select_traces"\ntraces = "r"\nwhere = "shot in ({})"',
    ],
)
def test_no_place_in_a_spec_lets_sql_read_a_file(make_project, entry):
    project = make_project(entry.format("select depth from read_csv('wells.csv')"), FILES)
    with pytest.raises(SeisprojError, match="cannot call read_csv"):
        project.validate()


@pytest.mark.parametrize(
    "query",
    [
        "from '{}/a.csv'",
        "copy (select 1) to '{}/b.csv'",
        "attach '{}/b.db'",
        "load '{}/b.duckdb_extension'",
        "set enable_external_access = true",
    ],
)
def test_the_database_itself_refuses_what_validation_should_have(tmp_path, query):
    (tmp_path / "a.csv").write_text("a\n1\n")
    with pytest.raises(DataError, match=r"disabled|locked"):
        sql.evaluate(query.format(tmp_path.as_posix()), {})
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.slow
def test_header_strings_are_inert_and_bad_channels_are_shown_in_the_report(make_project, tmp_path):
    from tests.methods.picking.test_first_breaks import damaged

    traces, trap = damaged()[0], "=<IMG SRC=X ONERROR=A()>"
    record = seg2(
        traces.read()[traces["shot"] == 1],
        SAMPLE_INTERVAL=traces.axis.step,
        DELAY=traces.axis.start,
        SOURCE_LOCATION=0,
        RECEIVER_LOCATION=traces["receiver_x"].tolist(),
    )
    spec = """
        [steps.raw]
        method = "read_traces"
        files = "1.sg2"
        [steps.flagged]
        method = "flag_traces"
        traces = "raw"
        [steps.sounding]
        method = "read_edi"
        files = "a.edi"
        [report]
        steps = ["flagged"]
        blocks = [{ table = "select distinct station from sounding" }]
    """
    project = make_project(spec, {"1.sg2": record, "a.edi": impedance_file().replace("a 1", trap)})
    page = Page(project.run().report)
    assert trap in page.text
    assert not any("onerror" in attributes for _, attributes in page.tags)
    assert "Dead traces 3" in page.text
    assert "Clipped traces 1" in page.text
    assert f"'{trap}" in project.export("sounding", tmp_path / "a.csv").read_text()


def test_a_long_line_of_decimals_is_not_taken_for_deep_nesting(make_project):
    points = ", ".join(f"[{i}.5, 2.5]" for i in range(300))
    assert make_project(f"[vars]\npoints = [\n{points}\n]\n{WELLS}", FILES).validate() == ["wells"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[project]\nname = "Байкал"'.encode("cp1251"), "line 2 is not UTF-8"),
        ('[project]\nname = "トレンチ"'.encode("cp932"), "line 2 is not UTF-8"),
        ('[project]\nname =\xa0"a"', "project.toml:2: .*invisible character"),
        ("```toml\n[project]\n```", "project.toml:1: .*Remove this line"),
    ],
)
def test_a_spec_that_was_pasted_or_saved_wrongly_names_the_cause(make_project, content, message):
    with pytest.raises(SeisprojError, match=message):
        make_project(content).validate()
