import pytest

from seisproj import SpecError
from tests.studies import FILES

GOOD = """\
[project]
name = "valley"

[vars]
high_cut = "120 Hz"

[velocity.start]
kind = "gradient"
velocity = "800 m/s"
gradient = "12 1/s"

[steps.raw]
method = "ramp"

[steps.wells]
method = "read_table"
file = "wells.csv"

[steps.filtered]
method = "bandpass"
traces = "raw"
low = "8 Hz"
high = "${high_cut}"

[steps.sums]
method = "total"
traces = "filtered"

[checks.fit]
query = "select max(total) from sums.by_shot"
at_most = "2 ms"
"""


def problems(project, **options):
    with pytest.raises(SpecError) as raised:
        project.validate(**options)
    return list(map(str, raised.value.problems))


def test_a_good_spec_gives_its_nodes_each_after_its_inputs(make_project):
    first, rest = GOOD.split("[steps.filtered]")
    order = make_project(f"[steps.filtered]{rest}\n{first}", FILES).validate()
    assert order.index("raw") < order.index("filtered") < order.index("sums") < order.index("fit")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("low =", "lwo =", ':22: steps.filtered: unknown key "lwo"; did you mean "low"?'),
        ('traces = "raw"', 'trace = "raw"', ':21: steps.filtered: unknown key "trace"; did you'),
        ('traces = "raw"\n', "", ':19: steps.filtered: "traces" is missing: The traces to filter.'),
        ('"8 Hz"', '"8 m"', ':22: steps.filtered.low: "8 m" is a length, but this must be a freq'),
        ('"8 Hz"', '"8 Hzz"', ':22: steps.filtered.low: unknown unit "Hzz"; did you mean "Hz"?'),
        ('"8 Hz"', '"8,5 Hz"', ':22: steps.filtered.low: "8,5 Hz" is not a quantity'),
        ('"8 Hz"', '"-8 Hz"', ":22: steps.filtered.low: must be greater than 0"),
        ('"8 Hz"', "nan", ":22: steps.filtered.low: nan is not a finite number"),
        ('"8 Hz"', "8 Hz", ":22: not valid TOML: expected newline"),
        ('"8 Hz"', '"800 Hz"', ":19: steps.filtered: low (800 Hz) must be below high (120 Hz)"),
        ('low = "8 Hz"', 'phase = "zeor"', ':22: steps.filtered.phase: expected "zero" or "minimum", not "zeor"; did'),
        ('low = "8 Hz"', "order = 2.5", ":22: steps.filtered.order: expected a whole number"),
        ('"ramp"', '"ramp"\ngain = true', ":14: steps.raw.gain: expected a number, not true or"),
        ('"bandpass"', '"band_pass"', ':20: steps.filtered: unknown method "band_pass"; did you mean "bandpass"?'),
        ('method = "bandpass"\n', "", ':19: steps.filtered: "method" is missing'),
        ('"gradient"', '"gradiant"', ':8: velocity.start: unknown kind "gradiant"; did you mean'),
        ('traces = "raw"', 'traces = "row"', ':21: steps.filtered.traces: there is no node named "row"; did you mean "raw"?'),
        ('traces = "raw"', 'traces = "wells"', ':21: steps.filtered.traces: "wells" is a table, but this needs traces; these would do: raw'),
        ('traces = "raw"', 'traces = "wells.csv"', ':21: steps.filtered.traces: "wells.csv" is a file'),
        ('traces = "raw"', 'traces = "raw@1"', ':21: steps.filtered.traces: "raw" has no each'),
        ('traces = "raw"', 'traces = "filtered"', ":19: steps.filtered: depends on itself, in the cycle filtered → filtered"),
        ("sums.by_shot", "sums.by_shots", ':30: checks.fit.query: "sums" has no output "by_shots"; did you mean "by_shot"?'),
        ("select max", "selct max", ":30: checks.fit.query: SQL: syntax error"),
        ("max(total)", "max(offset)", "distance and signed_offset"),
        ("${high_cut}", "${highcut}", ':23: steps.filtered.high: unknown variable "highcut"; did you mean "high_cut"?'),
        ('"120 Hz"', '"${high_cut}"', ":23: steps.filtered.high: the vars refer to each other"),
        ("wells.csv", "well.csv", ':17: steps.wells.file: no file matches "well.csv"; did you mean "wells.csv"?'),
        ("[steps.wells]", "[steps.Wells-2]", ':15: steps.Wells-2: a name is lower-case letters, digits and underscores, and starts with a letter; try "wells_2"'),
        ("[steps.wells]", '[steps."../../x"]', "a name is lower-case letters"),
        ("[steps.wells]", "[steps.order]", ':15: steps.order: "order" is a reserved word of SQL'),
        ("[steps.wells]", "[steps.runs]", ':15: steps.runs: "runs" is taken by the SQL catalogue'),
        ("[steps.wells]", "[steps.start]", ":15: steps.start: the name is taken by velocity.start at project.toml:7"),
        ("[steps.wells]", "[step.wells]", ':15: unknown table "step"; did you mean "steps"?'),
        ("[checks.fit]", "[[checks.fit]]", ":29: checks.fit: must stand inside a table"),
        ('"wells.csv"', '"wells.csv"\nkeep = false', ":18: steps.wells.keep: only traces can go"),
        ('"wells.csv"', '"wells.csv"\neach = { n = [] }', ':18: steps.wells.each: "n" has no values'),
        ('"wells.csv"', '"wells.csv"\neach = { n = ["1 s", "1000 ms"] }', '"n" has 1.0 more than once'),
        ('name = "valley"', 'rotation = "12 deg"', ":1: project: rotation turns the frame about"),
        ('name = "valley"', 'crs = "EPSG:4326"', "is not a projection in metres"),
        ('name = "valley"', "origin = { lat = 135, lon = 30 }", ":2: project.origin.lat: must be at most 90"),
        ('name = "valley"', "origin = { lat = 35, long = 30 }", ':2: project.origin: unknown key "long"; did you mean "lon"?'),
    ],
)  # fmt: skip
def test_one_mistake_gives_one_message_with_its_file_and_line(make_project, old, new, expected):
    assert old in GOOD
    (found,) = problems(make_project(GOOD.replace(old, new), FILES))
    assert found.startswith("project.toml:")
    assert expected in found


def test_every_mistake_in_every_file_is_found_in_one_pass(make_project):
    spec = GOOD.replace('"8 Hz"', '"8 m"').replace('= "raw"', '= "loop"').replace("wells.csv", "x")
    files = {
        "processing.toml": '[steps.loop]\nmethod = "scale"\ntraces = "filtered"\nfactr = 2\n',
        "velocity.toml": '#\n[velocity.start]\nkind = "constant"\n',
        "specs/a/broken.toml": "[steps.broken]\nmethod = ramp\n",
        "specs/b.toml": '[steps.after]\nmethod = "scale"\ntraces = "broken"\n',
    }
    found = problems(make_project(spec, FILES | files), overrides={"high": 1})
    assert [text.split(": ")[0] for text in found] == [
        "--set",
        "processing.toml:4",
        "project.toml:17",
        "project.toml:19",
        "project.toml:22",
        "specs/a/broken.toml:2",
        "velocity.toml:2",
    ]
    assert "filtered → loop → filtered" in found[3]
    assert "Put text in quotes" in found[5]
    assert "already defined at project.toml:7" in found[6]


def test_a_mistake_deep_in_a_list_of_tables_has_its_own_line(make_project):
    spec = """
        [velocity.earth]
        kind = "blocks"
        grid = { x = [0, 10], z = [0, 10], step = 1 }
        velocity = 1000
        [[velocity.earth.bodies]]
        shape = "layer"
        top = 3
        velocity = 2000
        [[velocity.earth.bodies]]
        shape = "layer"
        velocity = 2000
        top = [  # with a ] in a comment
            ["0 m", "1 m"],
            ["5 m", "2 s"],
        ]
        colour = "red"
    """
    deep, unknown = problems(make_project(spec))
    assert deep.startswith('project.toml:14: velocity.earth.bodies[2].top[2][2]: "2 s" is a time')
    assert unknown.startswith('project.toml:16: velocity.earth.bodies[2]: unknown key "colour"')


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("x = (\n", "methods/bad.py:1: SyntaxError"),
        ("#\nimport not_installed\n", "methods/bad.py:2: ModuleNotFoundError"),
        (
            "from seisproj.methods import *\nclass Odd(Method):\n  def run(self, context): ...",
            "methods/bad.py: odd: Odd.run must declare what it returns",
        ),
    ],
)
def test_a_users_broken_method_is_located(make_project, source, expected):
    project = make_project("[steps.a]\nmethod = 'odd'", {"methods/bad.py": source})
    (found,) = problems(project)
    assert found.startswith(expected)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("select * from read_csv('wells.csv')", "cannot call read_csv"),
        ("select * from 'wells.csv'", "is a file, not a node"),
        ("select * from query('select 1')", "cannot call query"),
        ("select (select content from read_text('project.toml'))", "cannot call read_text"),
        ("copy wells to 'out.csv'", "single SELECT"),
        ("install spatial", "single SELECT"),
        ("select 1; select 2", "single SELECT"),
        ("select * from runs", "cannot read the runs table"),
        ("select * from information_schema.tables", 'no node named "information_schema"'),
        ("select * from wells order by random()", "another result on every run"),
    ],
)
def test_sql_in_a_spec_reads_other_nodes_and_nothing_else(make_project, query, expected):
    spec = GOOD + f'[steps.q]\nmethod = "sql"\nquery = "{query}"'
    (found,) = problems(make_project(spec, FILES))
    assert expected in found


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("[vars]\na = " + "[" * 40 + "]" * 40, "nested more than 32"),
        ("[vars]\na = " + "[" * 5000 + "]" * 5000, "nested more than 32"),
        ("[" + "a." * 5000 + "b]", "nested more than 32"),
        ("# " + "x" * 2**24, "larger than the limit of 16 MB"),
        (
            "[steps.a]\nmethod = 'sql'\nquery = 'select 1'\n[steps.a.each]\n"
            + "".join(f"k{i} = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]\n" for i in range(12)),
            "1,000,000,000,000 instances, and the limit is 20,000",
        ),
        (
            "[steps.a]\nmethod = 'sql'\nquery = '${v20}'\n[vars]\nv0 = 'x'\n"
            + "".join(f"v{i + 1} = '{f'${{v{i}}}' * 10}'\n" for i in range(20)),
            "refer to each other too many times",
        ),
        (
            "[velocity.a]\nkind = 'blocks'\nvelocity = 1\n"
            "grid = { x = [0, '9 km'], y = [0, '9 km'], z = [0, '9 km'], step = '1 mm' }",
            "the limit is 1e+09",
        ),
    ],
    ids=["list", "deep list", "table", "size", "instances", "vars", "grid"],
)
def test_a_spec_past_a_limit_is_refused_at_once(make_project, spec, expected):
    (found,) = problems(make_project(spec))
    assert expected in found
