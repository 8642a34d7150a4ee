import os
import shutil

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seisproj import Project, RunError, SeisprojError
from tests.studies import CHAIN, FILES, edit, value

EVERYTHING = {"raw", "scaled", "sums", "wells", "deep"}


def rerun(project, *arguments, **options):
    return set(project.run(*arguments, report=False, **options).computed)


def reasons(project, **options):
    return {s.node: "; ".join(s.reasons) for s in project.status(**options) if s.state != "current"}


def test_a_first_run_computes_everything_and_a_second_nothing(make_project):
    project = make_project(CHAIN, FILES)
    assert {status.state for status in project.status()} == {"new"}
    assert rerun(project) == EVERYTHING
    assert rerun(project) == set()
    assert value(project, "select sum(total) from sums") == 2 * sum(range(48))


def test_a_changed_parameter_reruns_exactly_what_depends_on_it(chain):
    edit(chain, "factor = 2", "factor = 3")
    assert reasons(chain) == {"scaled": "factor 2 → 3", "sums": "reads scaled"}
    assert rerun(chain) == {"scaled", "sums"}
    assert value(chain, "select sum(total) from sums") == 3 * sum(range(48))


def test_status_gives_a_change_in_its_unit(chain):
    edit(chain, '"4 ms"', '"2 ms"')
    assert reasons(chain)["raw"] == "interval 4 ms → 2 ms"


def test_a_changed_file_reruns_exactly_what_depends_on_it(chain):
    edit(chain, "a,5", "a,50", "wells.csv")
    assert reasons(chain) == {"wells": "wells.csv changed", "deep": "reads wells"}
    assert rerun(chain) == {"wells", "deep"}
    assert value(chain, "select n from deep") == 2


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[steps.raw]", "# A comment.\n[steps.raw]"),
        ('"4 ms"', '"0.004 s"'),
        ('"4 ms"', '"4000 us"'),
        ('"4 ms"', "0.004"),
        ("factor = 2", "factor = 2.0"),
        ('method = "ramp"', 'title = "Records"\ndescription = "Raw."\nmethod = "ramp"'),
        ('method = "ramp"', 'method = "ramp"\ncount = 6'),
        ('method = "total"\ntraces = "scaled"', 'traces = "scaled"\nmethod = "total"'),
        ("select count(*) as n from", "SELECT count(*)   AS n /* all */ FROM"),
        ('"wells.csv"', '"./wells.csv"'),
        ("scaled", "louder"),
        ('name = "chain"', 'name = "other"\ncrs = "EPSG:32636"'),
    ],
)
def test_an_edit_that_means_the_same_reruns_nothing(chain, old, new):
    edit(chain, old, new)
    assert rerun(chain) == set()


def test_moving_a_step_to_another_file_reruns_nothing(chain):
    head, tail = CHAIN.split("[steps.wells]")
    (chain.root / "project.toml").write_text(head)
    (chain.root / "specs/more").mkdir(parents=True)
    (chain.root / "specs/more/wells.toml").write_text("[steps.wells]" + tail)
    assert rerun(chain) == set()


def test_an_undone_edit_reruns_nothing(chain):
    edit(chain, "factor = 2", "factor = 3")
    rerun(chain)
    edit(chain, "factor = 3", "factor = 2")
    assert "in the store already" in reasons(chain)["scaled"]
    assert rerun(chain) == set()
    assert value(chain, "select sum(total) from sums") == 2 * sum(range(48))


@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree])
def test_a_moved_or_copied_folder_reruns_nothing(chain, tmp_path, transfer):
    import duckdb

    transfer(chain.root, tmp_path / "else [where]'s")
    moved = Project(tmp_path / "else [where]'s")
    assert rerun(moved) == set()
    shutil.rmtree(chain.root, ignore_errors=True)
    with duckdb.connect(moved.root / ".seisproj/catalog.duckdb", read_only=True) as client:
        assert client.sql("select count(*) from sums.by_shot").fetchall() == [(2,)]


def test_a_touched_file_reruns_nothing(chain):
    os.utime(chain.root / "wells.csv", (1, 1))
    assert rerun(chain) == set()


def test_a_file_replaced_by_one_of_the_same_size_and_time_is_noticed(chain):
    path = chain.root / "wells.csv"
    rerun(chain)
    before = path.stat()
    path.write_text(path.read_text().replace("20", "09"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert rerun(chain) == {"wells", "deep"}
    assert value(chain, "select n from deep") == 0


def test_an_unchanged_file_is_not_read_again(chain, monkeypatch):
    from seisproj.store import files

    rerun(chain)
    read, hash_file = [], files.hash_file
    monkeypatch.setattr(files, "hash_file", lambda path: read.append(path.name) or hash_file(path))
    assert rerun(chain) == set()
    assert set(read) <= {"catalog.duckdb"}


def test_a_result_that_comes_out_identical_stops_the_cascade(chain):
    edit(chain, "b,20\n", "b, 20\n\n", "wells.csv")
    assert rerun(chain) == {"wells"}


def test_a_query_of_headers_does_not_depend_on_the_samples(chain):
    edit(chain, "from wells where depth > 10", "from scaled")
    rerun(chain)
    edit(chain, "factor = 2", "factor = 3")
    assert rerun(chain) == {"scaled", "sums"}


def test_editing_a_users_method_reruns_it(chain):
    edit(chain, "factor * block", "factor + block", "methods/own.py")
    assert reasons(chain)["raw"] == "its source changed"
    assert rerun(chain) == {"raw", "scaled", "sums"}
    assert value(chain, "select sum(total) from sums") == sum(range(48)) + 2 * 48


def test_raising_a_revision_reruns_the_method(chain, monkeypatch):
    from seisproj.methods.tables.sql import Sql

    monkeypatch.setattr(Sql, "revision", Sql.revision + 1)
    assert rerun(chain) == {"deep"}


def test_overrides_are_served_and_mentioned_until_a_plain_run(chain, caplog):
    assert rerun(chain, overrides={"factor": 5}) == {"scaled", "sums"}
    assert value(chain, "select max(total) from sums") == 5 * sum(range(40, 48))
    assert [r.getMessage() for r in caplog.records] == [
        "These results were made with --set factor = 5."
    ]
    caplog.clear()
    assert rerun(chain) == set()
    assert value(chain, "select max(total) from sums") == 2 * sum(range(40, 48))
    assert not caplog.records


@pytest.mark.parametrize(
    ("select", "forced"),
    [
        ("scaled", {"scaled"}),
        ("+scaled", {"raw", "scaled"}),
        ("scaled+", {"scaled", "sums"}),
        ("+scaled+", {"raw", "scaled", "sums"}),
        (["raw", "deep"], {"raw", "deep"}),
        ("s*", {"scaled", "sums"}),
        ((), EVERYTHING),
    ],
)
def test_force_computes_the_selection(chain, select, forced):
    assert rerun(chain, select, force=True) == forced


def test_a_selection_brings_its_inputs_up_to_date_and_leaves_the_rest_stale(chain, caplog):
    edit(chain, '"4 ms"', '"2 ms"')
    assert rerun(chain, "scaled") == {"raw", "scaled"}
    chain.query("select * from sums")
    assert "sums is stale: input traces (scaled) changed" in caplog.text
    with pytest.raises(SeisprojError, match='did you mean "scaled"'):
        chain.run("scald")


def test_a_failed_step_stops_only_its_dependants_and_keeps_their_old_results(chain, caplog):
    edit(chain, "factor = 2", "factor = 3")
    edit(chain, "b,20", "b,20,1", "wells.csv")
    with pytest.raises(RunError, match=r"wells: wells\.csv:3") as raised:
        chain.run(report=False)
    states = {outcome.node: outcome.state for outcome in raised.value.result.outcomes}
    assert (states["sums"], states["wells"], states["deep"]) == ("computed", "failed", "skipped")
    assert value(chain, "select count(*) from wells") == 2
    assert "wells is stale: its last run failed" in caplog.text
    assert value(chain, "select message from runs where status = 'failed'").startswith("wells.csv")


def test_a_fault_in_a_users_method_names_its_line(chain):
    edit(chain, "factor * block.read()", "factor * block.red()", "methods/own.py")
    lines = (chain.root / "methods/own.py").read_text().splitlines()
    line = 1 + next(i for i, text in enumerate(lines) if ".red()" in text)
    with pytest.raises(RunError, match=rf"scaled: methods/own\.py:{line}: AttributeError"):
        chain.run(report=False)


def test_a_removed_step_leaves_the_catalogue(chain):
    (chain.root / "project.toml").write_text(CHAIN.split("[steps.deep]")[0])
    rerun(chain)
    with pytest.raises(SeisprojError, match='no result named "deep"'):
        chain.query("select * from deep")


def test_the_runs_table_records_parameters_inputs_version_time_and_memory(chain):
    rerun(chain, overrides={"factor": 4})
    rows = chain.query(
        "select run, (parameters->>'factor')::double as factor, inputs, version, seconds, memory "
        "from runs where node = 'scaled' order by run"
    )
    assert rows["run"].tolist() == [1, 2]
    assert rows["factor"].tolist() == [2, 4]
    assert "traces" in rows["inputs"][0]
    assert rows["version"][0]
    assert rows["seconds"].min() > 0
    assert rows["memory"].min() > 1e6


def test_sorting_and_selecting_store_no_samples_and_the_manifest_says_whose_they_are(chain):
    from seisproj.store.store import Store

    def stored():
        return sum(p.stat().st_size > 300 for p in chain.root.glob(".seisproj/objects/*.npy"))

    before = stored()
    more = """
        [steps.sorted]
        method = "sort_traces"
        traces = "raw"
        by = "channel desc"
        [steps.part]
        method = "select_traces"
        traces = "sorted"
        where = "shot = 1"
    """
    (chain.root / "processing.toml").write_text(more)
    rerun(chain)
    assert stored() == before == 2
    assert Store(chain.root).read_manifest().nodes["part"].borrows == {"main": "raw"}
    assert chain.load("part").read()[:, 0].tolist() == [40, 32, 24]


def test_a_step_that_is_not_kept_stores_no_samples_and_gives_the_same_result(chain):
    expected = chain.load("scaled").read()
    edit(chain, 'method = "scale"', 'method = "scale"\nkeep = false')
    assert rerun(chain) == {"scaled", "sums"}
    chain.clean()
    assert len(list(chain.root.glob(".seisproj/objects/*.npy"))) == 1
    np.testing.assert_array_equal(chain.load("scaled").read(), expected)
    assert value(chain, "select count(*) from scaled") == 6
    edit(chain, "factor = 2", "factor = 3")
    with pytest.raises(SeisprojError, match="out of date"):
        chain.load("scaled")
    assert rerun(chain) == {"scaled", "sums"}
    assert value(chain, "select sum(total) from sums") == 3 * sum(range(48))


STATES = st.fixed_dictionaries(
    {},
    optional={
        "gain": st.sampled_from([1, 2, 0]),
        "factor": st.sampled_from([1, 2, 1e39]),
        "keep": st.booleans(),
        "source": st.sampled_from(["raw", "scaled@1", "scaled@2"]),
        "depth": st.sampled_from(["20", "09", "20,1"]),
        "name": st.sampled_from(["sums", "totals"]),
        "action": st.sampled_from(["run", "select", "clean", "damage", "set"]),
    },
)


def write_state(root, state):
    (root / "methods").mkdir(parents=True, exist_ok=True)
    (root / "methods/own.py").write_text(FILES["methods/own.py"])
    (root / "wells.csv").write_text(f"name,depth\nb,{state['depth']}\n")
    (root / "project.toml").write_text(f"""
        vars.gain = {state["gain"]}
        steps.raw = {{ method = "ramp", gain = "${{gain}}" }}
        steps.wells = {{ method = "read_table", file = "wells.csv" }}
        steps.{state["name"]} = {{ method = "total", traces = "{state["source"]}" }}
        [steps.scaled]
        method = "scale"
        traces = "raw"
        each = {{ n = [1, 2] }}
        factor = {state["factor"] if state["keep"] else '"${n}"'}
        keep = {str(state["keep"]).lower()}
        [steps.joined]
        method = "sql"
        query = "select total * depth as product from {state["name"]}, wells order by trace"
    """)
    return Project(root)


def contents(project):
    result = project.run(report=False, check=False)
    made = {o.node: o.result and o.result.outputs for o in result.outcomes}
    return made, made["joined"] and project.load("joined").to_rows()


@pytest.mark.filterwarnings("ignore:overflow")
@settings(max_examples=12, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(STATES, min_size=2, max_size=5))
def test_after_any_edits_an_incremental_run_equals_a_run_from_nothing(tmp_path_factory, edits):
    root = tmp_path_factory.mktemp("edited")
    state = {"gain": 1, "factor": 2, "keep": True, "source": "raw", "depth": "20", "name": "sums"}
    for number, change in enumerate(edits):
        state |= change
        project, action = write_state(root, state), change.get("action")
        select = "scaled" if action == "select" else ()
        project.run(select, {"gain": 7} if action == "set" else {}, report=False, check=False)
        if action == "clean":
            project.clean()
        if action == "damage":
            objects = sorted(root.glob(".seisproj/objects/*"))
            objects[number % len(objects)].write_bytes(b"damaged")
    assert contents(project) == contents(write_state(tmp_path_factory.mktemp("fresh"), state))
