"""Each fault is caused for real, and must leave earlier results whole."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pytest

from seisproj import Project, RunError, SeisprojError
from tests.studies import CHAIN, FILES, call, edit, gated, logged, start, value, wait_for

TOTAL = sum(range(48))
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def add(project, text):
    (project.root / "processing.toml").write_text(text)


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_a_stopped_step_goes_on_from_its_finished_pieces(chain, tmp_path, stop):
    add(chain, gated(tmp_path))
    run = start(chain.root, "run", "--no-report")
    wait_for(lambda: len(logged(tmp_path)) == 4)
    run.send_signal(stop)
    _, errors = run.communicate()
    assert "Traceback" not in errors
    if stop == signal.SIGINT:
        assert (run.returncode, errors[:12]) == (130, "Interrupted.")
    assert value(chain, "select sum(total) from sums") == 2 * TOTAL
    with pytest.raises(SeisprojError, match="no result yet"):
        chain.query("select * from slow")

    (tmp_path / "open").touch()
    assert chain.run(report=False).computed == ["slow"]
    assert sorted(piece for piece, _ in logged(tmp_path)) == [0, 1, 2, 3, 3, 4, 5]
    assert chain.load("slow").read()[:, 0].tolist() == [1, 2, 3, 4, 5, 6]


@posix
def test_finished_pieces_are_not_trusted_once_their_samples_are_gone(chain, tmp_path):
    add(chain, gated(tmp_path))
    run = start(chain.root, "run", "--no-report")
    wait_for(lambda: len(logged(tmp_path)) == 4)
    run.kill()
    run.communicate()
    next(chain.root.glob(".seisproj/work/*/samples0.npy")).unlink()
    (tmp_path / "open").touch()
    chain.run(report=False)
    assert chain.load("slow").read()[:, 0].tolist() == [1, 2, 3, 4, 5, 6]


KILLER = """
import os, shutil, sys
from seisproj import Project
from seisproj.engine import resources, running
import seisproj.store.codec

source, copies = sys.argv[1:]
running._MANIFEST_INTERVAL = 0
for moment in range(1000):
    shutil.copytree(source, f"{copies}/{moment}")
    if not (child := os.fork()):
        left = [moment]
        def die(event, arguments):
            if event in ("os.rename", "os.remove", "os.mkdir") and "seisproj" in str(arguments[0]):
                left[0] -= 1
                if left[0] < 0:
                    os.kill(os.getpid(), 9)
        sys.addaudithook(die)
        Project(f"{copies}/{moment}").run(report=False)
        os._exit(0)
    if os.waitpid(child, 0)[1] == 0:
        break
"""


@posix
@pytest.mark.slow
def test_a_kill_between_any_two_changes_to_the_store_leaves_whole_results(make_project, tmp_path):
    project = make_project(CHAIN.split("[steps.wells]")[0], FILES)
    project.run(report=False)
    edit(project, "factor = 2", "factor = 3")
    arguments = [sys.executable, "-c", KILLER, project.root, tmp_path / "copies"]
    subprocess.run(arguments, check=True, env={**os.environ, "SEISPROJ_THREADS": "1"})
    copies = list((tmp_path / "copies").iterdir())
    assert len(copies) > 20
    for folder in copies:
        killed = Project(folder)
        assert killed.load("sums")["total"].sum() in (2 * TOTAL, 3 * TOTAL)
        assert killed.load("scaled").read().sum() in (2 * TOTAL, 3 * TOTAL)
        killed.run(report=False)
        assert killed.load("sums")["total"].sum() == 3 * TOTAL


def test_a_second_run_waits_and_names_the_first_while_queries_go_on(chain, tmp_path):
    add(chain, gated(tmp_path))
    client = duckdb.connect(chain.root / ".seisproj/catalog.duckdb")
    first = start(chain.root, "run", "--no-report")
    wait_for(lambda: len(logged(tmp_path)) == 4)
    second = start(chain.root, "run", "--no-report")
    assert f"Waiting for `seisproj run` (process {first.pid} " in second.stderr.readline()
    assert value(chain, "select sum(total) from sums") == 2 * TOTAL
    (tmp_path / "open").touch()
    assert "computed slow" in first.communicate()[0]
    assert second.communicate()[0] == "6 up to date.\n"
    assert (first.returncode, second.returncode) == (0, 0)
    assert client.sql("select sum(total) from sums").fetchall() == [(2 * TOTAL,)]
    client.close()
    with duckdb.connect(chain.root / ".seisproj/catalog.duckdb", read_only=True) as client:
        assert client.sql("select count(*) from slow").fetchall() == [(6,)]


@posix
def test_a_write_that_the_system_refuses_for_its_size_names_the_cause(chain):
    import resource

    edit(chain, 'method = "ramp"', 'method = "ramp"\nsamples = 100000')
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))  # noqa: E731
    done = call(chain.root, "run", "--no-report", preexec_fn=limit)
    assert done.returncode == 1
    assert "FAILED   raw: the disk is full" in done.stderr
    assert value(chain, "select sum(total) from sums") == 2 * TOTAL
    assert not list(chain.root.glob(".seisproj/work/*/*"))
    assert chain.run(report=False).computed == ["raw", "scaled", "sums"]


@pytest.mark.parametrize("writes", range(8))
def test_a_disk_that_fills_at_any_write_leaves_whole_results(chain, monkeypatch, writes):
    edit(chain, "factor = 2", "factor = 3")
    write_text, left = Path.write_text, iter(range(writes))

    def filling(path, text, **options):
        if next(left, None) is None:
            write_text(path, text[: len(text) // 2], **options)
            raise OSError(errno.ENOSPC, "No space left on device", str(path))
        return write_text(path, text, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", filling)
        with pytest.raises((RunError, OSError), match=r"disk is full|No space"):
            chain.run(report=False)
    assert value(chain, "select sum(total) from sums") in (2 * TOTAL, 3 * TOTAL)
    chain.run(report=False)
    assert value(chain, "select sum(total) from sums") == 3 * TOTAL


def test_a_run_that_will_not_fit_says_so_before_it_starts(chain, monkeypatch):
    more = "[steps.a]\nmethod='scale'\ntraces='scaled'\n[steps.b]\nmethod='scale'\ntraces='a'\n"
    add(chain, more)
    room = shutil.disk_usage(chain.root)._replace(free=300)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: room)
    with pytest.raises(SeisprojError, match=r"needs at least 384 B \(a 192 B, b 192 B\).*keep"):
        chain.run(report=False)
    assert value(chain, "select count(*) from runs where run > 1") == 0
    add(chain, more.replace("traces='scaled'", "traces='scaled'\nkeep=false"))
    assert chain.run(report=False).computed == ["a", "b"]


def _obey_permissions():
    """Root ignores permissions unless it gives up the capability to."""
    import ctypes

    if os.geteuid() == 0:
        drop_from_bounding_set, override_permissions = 24, 1
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions, 0, 0, 0) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="drops a Linux capability")
def test_a_read_only_project_can_be_queried_and_a_run_names_the_cause(chain):
    edit(chain, "factor = 2", "factor = 3")
    subprocess.run(["chmod", "-R", "a-w", chain.root], check=True)
    try:
        run = call(chain.root, "run", preexec_fn=_obey_permissions)
        query = call(chain.root, "query", "from deep", "-f", "csv", preexec_fn=_obey_permissions)
    finally:
        subprocess.run(["chmod", "-R", "u+w", chain.root], check=True)
    assert run.returncode == 1
    assert "read-only" in run.stderr
    assert "Traceback" not in run.stderr
    assert query.stdout.split() == ["n", "1"]


def test_nothing_is_kept_from_an_input_that_changed_during_the_run(make_project):
    racer = """
        from seisproj.methods import *
        class Racer(Method):
            file: File
            def run(self, context) -> Table:
                text = self.file.read_text()
                self.file.write_text("new") if text == "old" else None
                return Table({"text": [text]})
    """
    files = {"methods/racer.py": racer, "in.txt": "old"}
    project = make_project("[steps.read]\nmethod = 'racer'\nfile = 'in.txt'", files)
    with pytest.raises(RunError, match=r"in\.txt changed during the run"):
        project.run(report=False)
    project.run(report=False)
    assert value(project, "select text from read") == "new"


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("harm", [Path.unlink, flip_a_byte, lambda path: path.write_bytes(b"")])
@pytest.mark.parametrize("files", ["objects/*.parquet", "objects/*.npy", "results/*", "*.json"])
def test_a_damaged_store_is_never_served_and_mends_itself(chain, files, harm):
    for path in (chain.root / ".seisproj").glob(files):
        harm(path)
    if not files.endswith("json"):
        with pytest.raises(SeisprojError, match=r"damaged or missing|was lost"):
            chain.load("scaled")
    chain.run(report=False)
    assert chain.load("scaled").read().sum() == 2 * TOTAL
    assert value(chain, "select sum(total) from sums") == 2 * TOTAL


@pytest.mark.parametrize(
    ("files", "old"), [("results/*", '"length": 6'), ("manifest.json", '"run": 1')]
)
def test_a_record_with_one_wrong_digit_is_not_believed(chain, files, old):
    for path in (chain.root / ".seisproj").glob(files):
        path.write_text(path.read_text().replace(old, old[:-1] + "7"))
    with pytest.raises(SeisprojError, match="was lost"):
        chain.load("scaled")
    chain.run(report=False)
    assert chain.load("scaled").read().sum() == 2 * TOTAL


def test_a_damaged_catalogue_and_history_are_mended(chain):
    for name in ("catalog.duckdb", "runs.jsonl"):
        (chain.root / ".seisproj" / name).write_bytes(b"\xff{[" * 999)
    assert chain.run("deep", force=True, report=False).computed == ["deep"]
    with duckdb.connect(chain.root / ".seisproj/catalog.duckdb", read_only=True) as client:
        assert client.sql("select n, node from deep, runs").fetchall() == [(1, "deep")]


def test_an_export_that_fills_the_disk_leaves_the_older_file(chain, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (folder := tmp_path / "out").mkdir()
    (folder / "a.csv").write_text("older")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SeisprojError, match=r"a\.csv: cannot be written: No space"):
        chain.export("deep", folder / "a.csv")
    assert [path.read_text() for path in folder.iterdir()] == ["older"]


def test_a_lost_manifest_costs_no_computing(chain):
    (chain.root / ".seisproj/manifest.json").unlink()
    assert chain.run(report=False).computed == []


def test_a_store_of_a_later_format_is_left_alone(chain):
    edit(chain, '"format": 1', '"format": 2', ".seisproj/manifest.json")
    with pytest.raises(SeisprojError, match="format 2 by a newer seisproj"):
        chain.run()


def test_clean_drops_only_unused_results_and_never_a_users_file(chain):
    chain.run(overrides={"factor": 3}, report=False)
    held = chain.load("scaled")
    chain.run(overrides={"factor": 4}, report=False)
    theirs = [chain.root / ".seisproj" / name for name in ("notes.txt", "objects/mine.npy")]
    for path in theirs:
        path.write_text("mine")
    assert chain.clean(dry_run=True) == chain.clean()
    assert chain.clean().files == 0
    assert all(path.exists() for path in theirs)
    assert held.read().sum() == 3 * TOTAL
    assert value(chain, "select sum(total) from sums") == 4 * TOTAL
    assert chain.run(report=False).computed == []
    assert chain.run(overrides={"factor": 3}, report=False).computed == ["scaled", "sums"]


def test_clean_keeps_samples_that_a_current_result_borrows(chain):
    add(chain, "[steps.part]\nmethod = 'select_traces'\ntraces = 'scaled'\nwhere = 'shot = 1'")
    chain.run(report=False)
    chain.run("scaled", {"factor": 3}, report=False)
    edit(chain, "factor = 2", "factor = 3")
    chain.clean()
    assert chain.load("part").read().sum() == 2 * sum(range(24, 48))


@pytest.mark.parametrize(
    "target", ["wells.csv", "methods/../wells.csv", "link.csv", ".seisproj/a.csv"]
)
def test_export_does_not_overwrite_an_input(chain, target):
    os.link(chain.root / "wells.csv", chain.root / "link.csv")
    with pytest.raises(SeisprojError, match="one of the project's inputs"):
        chain.export("deep", chain.root / target)
    assert (chain.root / "wells.csv").read_text() == FILES["wells.csv"]


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("count(*) as n", "0 / 0 as n", 'in deep, column "n" is nan in row 1'),
        ("count(*) as n", "1 / 0 as n", 'in deep, column "n" is inf in row 1'),
        ("count(*) as n", "[1, 0 / 0] as n", 'a list or struct in column "n" is not finite'),
        ("count(*) as n", "{a: [map {1: 1 / 0}]} as n", 'in column "n" is not finite'),
        ("factor = 2", "factor = 1e38", "in scaled, sample 4 of trace 0 is inf"),
    ],
)
def test_nan_and_infinity_never_pass_into_a_result(chain, old, new, message):
    edit(chain, old, new)
    with pytest.raises(RunError, match=message):
        chain.run(report=False)
    assert np.isfinite(chain.load("scaled").read()).all()


def test_a_journal_from_a_stranger_cannot_run_code(tmp_path):
    from seisproj.engine.journal import Journal

    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    journal = Journal(tmp_path / "pieces.journal")
    journal.add(b"a" * 16, Trap(), seconds=1)
    journal.add(b"b" * 16, {"fit": np.arange(3.0)}, seconds=1)
    with journal.path.open("ab") as file:
        file.write(b"a record that was cut short" * 3)
    reopened = Journal(journal.path)
    assert not reopened.has(b"a" * 16)
    assert not (tmp_path / "sprung").exists()
    assert reopened.recall(b"b" * 16)["fit"].tolist() == [0, 1, 2]
