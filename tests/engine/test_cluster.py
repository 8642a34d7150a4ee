"""A real scheduler and real workers, on loopback."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from seisproj import RunError, SeisprojError
from tests.studies import CHAIN, FILES, edit, gated, logged, start, value, wait_for

pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        note = folder / "scheduler.json"
        self.scheduler = self.spawn("scheduler", "--port", "0", "--scheduler-file", note)
        wait_for(lambda: note.exists() and note.read_text().strip().endswith("}"))
        self.address = json.loads(note.read_text())["address"]

    def spawn(self, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([*DASK, *arguments, *LOOPBACK], cwd=self.folder, **quiet)
        self.processes.append(process)
        return process

    def add_workers(self, count, *more):
        from distributed import Client

        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self.folder, *more]
        workers = [self.spawn("worker", self.address, *options) for _ in range(count)]
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=90)
        return workers


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "dask").mkdir()
    started = Cluster(tmp_path / "dask")
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


def test_a_worker_killed_in_mid_step_costs_only_its_piece(make_project, cluster, tmp_path):
    workers = cluster.add_workers(2)
    project = make_project(CHAIN + gated(tmp_path, pieces=8, gate=4), FILES)
    run = start(project.root, "run", "--no-report", "--cluster", cluster.address)
    wait_for(lambda: len({process for piece, process in logged(tmp_path) if piece >= 4}) == 2)
    workers[0].kill()
    workers[0].wait()
    (tmp_path / "open").touch()
    assert (run.communicate()[1], run.returncode) == ("", 0)
    slow = project.load("slow")
    assert slow.read()[:, 0].tolist() == list(range(1, 9))
    assert set(slow["process"][4:]) == {workers[1].pid}
    assert value(project, "select sum(total) from sums") == 2 * sum(range(48))


@pytest.mark.slow
def test_a_lost_scheduler_is_named_and_finished_work_is_kept(make_project, cluster, tmp_path):
    cluster.add_workers(1)
    project = make_project(CHAIN.split("[steps.scaled]")[0], FILES)
    project.run(report=False)
    (project.root / "processing.toml").write_text(gated(tmp_path, pieces=4, gate=3))
    run = start(project.root, "run", "--no-report", "--cluster", cluster.address)
    journals = lambda: list(project.root.glob(".seisproj/work/*/pieces.journal"))  # noqa: E731
    wait_for(
        lambda: any(path.stat().st_size > 300 for path in journals()) or len(logged(tmp_path)) == 4
    )
    for process in cluster.processes:
        process.kill()
    _, errors = run.communicate()
    assert run.returncode == 1
    assert f"lost the scheduler at {cluster.address}" in errors
    assert "Traceback" not in errors
    (tmp_path / "open").touch()
    assert project.run(report=False).computed == ["slow"]
    assert project.load("slow").read()[:, 0].tolist() == [1, 2, 3, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preload", "message"),
    [
        (
            "import seisproj.version as v; v.__version__ = '0.0.1'",
            r"has seisproj 0\.0\.1 .*the same",
        ),
        ("import pathlib; pathlib.Path.exists = lambda self: False", "cannot see the project at"),
    ],
)
def test_a_worker_that_cannot_do_the_work_is_refused(make_project, cluster, preload, message):
    cluster.add_workers(1, "--preload", preload)
    with pytest.raises(SeisprojError, match=rf"the worker at tcp://127\.0\.0\.1:\d+ {message}"):
        make_project(CHAIN, FILES).run(cluster=cluster.address, report=False)


@pytest.mark.slow
def test_an_address_where_no_scheduler_runs_any_more_is_named(chain, cluster, monkeypatch):
    cluster.scheduler.kill()
    cluster.scheduler.wait()
    monkeypatch.setattr("seisproj.engine.cluster.CONNECT_SECONDS", 1)
    with pytest.raises(SeisprojError, match=f"no Dask scheduler answers at {cluster.address}"):
        chain.run(force=True, cluster=cluster.address)


@pytest.mark.slow
def test_a_local_cluster_computes_instances_whole_and_relays_their_errors(make_project, tmp_path):
    spec = CHAIN + gated(tmp_path, pieces='"${n}"', each="{ n = [2, 3] }")
    project = make_project(spec, FILES)
    project.run(cluster="local", report=False)
    assert os.getpid() not in project.query("select process from slow")["process"]
    assert value(project, "select count(distinct process) from slow where n = 3") == 1
    np.testing.assert_array_equal(project.load("scaled").read(), 2 * project.load("raw").read())
    edit(project, "factor * block.read()", "factor * block.red()", "methods/own.py")
    with pytest.raises(RunError, match=r"scaled: methods/own\.py:\d+: AttributeError"):
        project.run("scaled", cluster="local", report=False)
