import contextlib
import json
import subprocess
import sys
import tomllib

import jsonschema
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seisproj import SpecError
from seisproj.methods import reference
from seisproj.methods.base import declared_outputs
from seisproj.shipped import shipped_folder
from seisproj.spec.catalogue import all_methods
from seisproj.spec.locations import key_lines
from seisproj.spec.names import RESERVED_WORDS
from tests.spec.test_errors import GOOD
from tests.studies import CHAIN, FILES, value

QUICK = settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)


def test_keys_are_located_past_strings_that_look_like_toml():
    text = 'a = """\n[b]\nc = 1 """\n[d."e.f"]  # [g]\nh.i = { j = [1,\n 2], k = \'[\' }\n[[l]]\n[[l]]\nm = 1.5'
    assert tomllib.loads(text)
    lines = key_lines(text)
    assert ("b",) not in lines
    assert lines["d", "e.f"] == 4
    assert lines["d", "e.f", "h", "i", "j", 1] == lines["d", "e.f", "h", "i", "k"] == 6
    assert lines["l", 1, "m"] == 9


def test_vars_keep_their_type_nest_and_stand_in_sql_as_si(make_project):
    project = make_project(
        """
        [vars]
        limit = "0.5 km"
        below = "${limit}"
        shift = -2
        shots = [1, 2]
        who = "O'Neill"
        [steps.q]
        method = "sql"
        query = "select ${below} as a, 1-${shift} as b, 2 in (${shots}) as c, '${who} ${limit} $${x}' as d"
        """
    )
    project.run(report=False)
    assert project.load("q").to_rows() == [
        {"a": 500, "b": 3, "c": True, "d": "O'Neill 0.5 km ${x}"}
    ]


def test_a_name_defined_by_with_is_not_an_input_unless_it_reads_the_node_it_hides(make_project):
    query = "with wells as (from WELLS where depth > 10), raw as (from wells) select depth from raw"
    project = make_project(CHAIN + f"[steps.q]\nmethod = 'sql'\nquery = '{query}'", FILES)
    assert project.run("q", report=False).computed == ["wells", "q"]
    assert value(project, "from q") == 20


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_spec_saved_on_windows_means_the_same(make_project, encoding):
    spec = '# Höhe\r\n[steps.wells]\r\nmethod = "read_table"\r\nfile = "field\\bores.csv"\r\n'
    project = make_project(spec.encode(encoding), {"field/bores.csv": FILES["wells.csv"]})
    project.run(report=False)
    assert value(project, "select count(*) from wells") == 2


def test_a_users_method_may_import_from_its_folder_and_is_rerun_when_that_changes(make_project):
    source = """
        from seisproj.methods import *
        from ._shared import ANSWER
        class Answer(Method):
            def run(self, context) -> Table:
                return Table({"n": [ANSWER]})
    """
    for answer in (1, 2):
        files = {"methods/answer.py": source, "methods/_shared.py": f"ANSWER = {answer}"}
        project = make_project("[steps.a]\nmethod = 'answer'", files)
        project.run(report=False)
        assert value(project, "from a") == answer


def test_every_word_that_duckdb_reserves_is_refused_as_a_name():
    import duckdb

    def is_usable(word):
        with contextlib.suppress(duckdb.ParserException):
            return bool(duckdb.extract_statements(f"select * from {word}, {word}.output"))

    words = duckdb.sql("select keyword_name from duckdb_keywords()").fetchall()
    assert {word for (word,) in words if not is_usable(word)} <= RESERVED_WORDS


VALUES = st.recursive(
    st.sampled_from(["raw", "sums.by_shot", "wells.csv", "${high_cut}", "1 m", "*", "", "a@b.c"])
    | st.text(max_size=6)
    | st.integers()
    | st.floats()
    | st.booleans()
    | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("xzn"), inner),
    max_leaves=5,
)


def as_toml(item):
    if isinstance(item, dict):
        return "{" + ", ".join(f"{key} = {as_toml(inner)}" for key, inner in item.items()) + "}"
    if isinstance(item, list):
        return f"[{', '.join(map(as_toml, item))}]"
    return json.dumps(item, ensure_ascii=False) if isinstance(item, str | bool) else str(item)


@QUICK
@given(st.data())
def test_any_value_at_any_key_of_any_method_is_accepted_or_located(make_project, data):
    one = data.draw(st.sampled_from(all_methods()))
    table = tomllib.loads(reference.example(one.method, one.section))[one.section]["NAME"]
    keys = [*one.method.model_fields, "each", "keep", "title", "method", "kind"]
    table[data.draw(st.sampled_from(keys))] = data.draw(VALUES)
    project = make_project(GOOD, FILES | {"velocity.toml": f"{one.section}.new = {as_toml(table)}"})
    try:
        places = {("velocity.toml", 1)} if project.validate() else set()
    except SpecError as error:
        places = {(problem.file, problem.line) for problem in error.problems}
    assert places == {("velocity.toml", 1)}


@QUICK
@given(st.integers(0, len(GOOD)), st.integers(0, 12), st.text("[]{}=.,\"'#\n$@a1 \\", max_size=4))
def test_any_slip_of_the_keyboard_is_accepted_or_located(make_project, at, cut, typed):
    project = make_project((GOOD[:at] + typed + GOOD[at + cut :]).encode(), FILES)
    try:
        lines = [len(project.validate())]
    except SpecError as error:
        lines = [problem.line for problem in error.problems]
    assert all(lines)


@pytest.fixture(scope="module")
def schema():
    text = (shipped_folder("schemas") / "project.schema.json").read_text(encoding="utf-8")
    jsonschema.Draft7Validator.check_schema(json.loads(text))
    return jsonschema.Draft7Validator(json.loads(text))


def test_the_generated_files_are_up_to_date():
    from tools.generate import ROOT, generated_files

    for name, text in generated_files().items():
        assert (ROOT / name).read_text(encoding="utf-8") == text, "run `make generate`"


def test_the_schema_accepts_the_examples_and_refuses_a_misspelt_key(schema):
    for path in shipped_folder("example_projects").glob("*/**/*.toml"):
        schema.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    assert schema.is_valid(tomllib.loads(GOOD))
    assert not schema.is_valid(tomllib.loads(GOOD.replace("low =", "lwo =")))


@pytest.mark.parametrize("one", all_methods(), ids=lambda one: one.full_name)
def test_every_method_is_documented_and_its_example_is_valid(one, schema, tmp_path, monkeypatch):
    from seisproj.methods import inputs

    class Anything:
        root = tmp_path

        def reference(self, name, kinds):
            return inputs.Reference(name, "main", (name,), kinds)

    assert reference.summary(one.method)
    assert all(key.description for key in reference.field_facts(one.method))
    assert not set(declared_outputs(one.method)) & RESERVED_WORDS
    example = tomllib.loads(reference.example(one.method, one.section).replace("NAME", "name"))
    schema.validate(example)
    table = example[one.section]["name"]
    table.pop("method" if one.section == "steps" else "kind", None)
    monkeypatch.setattr(inputs, "find_files", lambda name, *_, **__: [tmp_path / name])
    one.method.model_validate(table, context=Anything())


def test_methods_are_validated_without_the_heavy_libraries():
    code = (
        "import sys; from seisproj.spec.catalogue import all_methods; all_methods();"
        "print(*{'numba', 'scipy', 'matplotlib', 'pyarrow', 'obspy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
