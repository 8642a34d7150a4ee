import pytest

from seisproj import SeisprojError, SpecError
from tests.studies import FILES, edit, value

TRIALS = """
[steps.raw]
method = "ramp"

[steps.trial]
method = "scale"
traces = "raw"
each = { factor = [0.5, 2, 10] }
factor = "${factor}"

[steps.sums]
method = "total"
traces = "trial"
each = { factor = [0.5, 2, 10] }

[steps.largest]
method = "sql"
each = "sums"
query = "select factor, max(total) as total from sums group by all"

[steps.best]
method = "sql"
query = "select arg_max(factor, total) as factor from largest"
"""
LAST = sum(range(40, 48))


@pytest.fixture
def trials(make_project):
    project = make_project(TRIALS, FILES)
    project.run(report=False)
    return project


def test_instances_are_one_table_with_the_key_as_a_column(trials):
    assert trials.query("select * from largest order by factor").to_rows() == [
        {"factor": factor, "total": factor * LAST} for factor in (0.5, 2, 10)
    ]
    assert value(trials, "select count(*) from sums.by_shot where factor = 2") == 2
    assert value(trials, "select factor from best") == 10
    assert trials.load("largest")["factor"].tolist() == [0.5, 2, 10]


def test_an_instance_is_named_by_its_key(trials):
    assert trials.load("trial@0.5").read()[0, 2] == 1
    for name in ("sums@0.5.by_shot", "sums.by_shot@0.5"):
        assert trials.load(name)["total"][0] == 0.5 * sum(range(24))
    assert value(trials, 'select max(total) from "sums@0.5"') == 0.5 * LAST
    assert value(trials, 'select count(*) from "sums@0.5".by_shot') == 2
    assert trials.run("sums@2", force=True, report=False).computed == ["sums@2"]
    with pytest.raises(SeisprojError, match=r"name one of trial@0\.5, trial@2"):
        trials.load("trial")


def test_instances_are_cached_singly(trials):
    edit(trials, "[0.5, 2, 10]", "[20, 2, 0.5]")
    computed = trials.run(report=False).computed
    assert set(computed) == {"trial@20", "sums@20", "largest@20", "best"}
    assert trials.query("select distinct factor from sums order by 1")["factor"].tolist() == [
        0.5,
        2,
        20,
    ]


def test_traces_of_several_instances_are_refused_with_the_remedies(trials):
    edit(trials, 'traces = "trial"\neach = { factor = [0.5, 2, 10] }', 'traces = "trial"')
    with pytest.raises(SpecError, match=r'such as "trial@0\.5", or follow them all with each'):
        trials.validate()


def test_quantities_are_numbers_in_si_and_keys_combine(make_project):
    project = make_project(
        """
        [steps.raw]
        method = "ramp"
        each = { step = ["2 ms", "4 ms"], count = [3, 6] }
        interval = "${step}"
        count = "${count}"
        """,
        FILES,
    )
    project.run(report=False)
    assert value(project, "select count(*) from raw where step = 0.002") == 9
    assert project.load("raw@6,4 ms").axis.step == 0.004


def test_a_key_that_is_also_a_column_hides_nothing(make_project):
    project = make_project(
        "[steps.one]\nmethod = 'sql'\neach = { n = [1, 2] }\nquery = 'select 10 * ${n} as n'"
    )
    project.run(report=False)
    rows = [{"n": 1, "n_1": 10}, {"n": 2, "n_1": 20}]
    assert project.query("select * from one order by n").to_rows() == rows
    assert project.load("one").to_rows() == rows


@pytest.mark.parametrize(
    ("each", "file"),
    [
        ('{ line = ["north", "south"] }', "lines/${line}/wells.csv"),
        ('{ line = "lines/*" }', "${line.path}/wells.csv"),
        ('{ line = "${lines}" }', "${line.file}"),
    ],
)
def test_a_step_repeats_over_the_lines_of_a_survey(make_project, each, file):
    project = make_project(
        f"""
        [vars.lines]
        north = {{ file = "lines/north/wells.csv" }}
        south = {{ file = "lines/south/wells.csv" }}
        [steps.wells]
        method = "read_table"
        each = {each}
        file = "{file}"
        """,
        {"lines/north/wells.csv": "x,depth\n0,1\n", "lines/south/wells.csv": "x,depth\n0,2\n"},
    )
    project.run(report=False)
    assert value(project, "select depth from wells where line = 'south'") == 2


def test_a_query_says_when_an_instance_is_missing_from_its_table(make_project, caplog):
    project = make_project(
        "[steps.one]\nmethod = 'sql'\neach = { n = [1, 0] }\nquery = 'select ln(${n}) as v'"
    )
    assert list(project.run(report=False, check=False).failures) == ["one@0"]
    assert value(project, "select count(*) from one") == 1
    assert "no rows from one@0" in caplog.text
