"""Brings the selected nodes up to date, side by side where they do not depend on each other."""

import contextlib
import dataclasses
import datetime
import threading
import time
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from seisproj.data.errors import listing
from seisproj.engine.executors import Listener
from seisproj.engine.outcomes import Outcome, Verdict
from seisproj.engine.planning import Job, Plan
from seisproj.kernels.threads import parallel_map
from seisproj.methods.checks.bounds import Bounds
from seisproj.store import catalog, history
from seisproj.store.records import ManifestEntry, Result
from seisproj.version import __version__

if TYPE_CHECKING:
    from seisproj.engine.context import Resources

_MANIFEST_INTERVAL = 0.5


@dataclasses.dataclass(frozen=True)
class Options:
    """`memory` is the budget of the whole run in bytes; `cluster` is an address or "local"."""

    force: Collection[str] = ()
    memory: int | None = None
    cluster: str | None = None


class Run:
    """One run of a plan. The caller holds the project's lock."""

    def __init__(self, plan: Plan, options: Options, listener: Listener) -> None:
        self.plan, self.store, self.manifest = plan, plan.store, plan.manifest
        self.options, self.listener = options, listener
        self.outcomes: dict[str, Outcome] = {}
        self._lock, self._stopped = threading.Lock(), False
        self._saved, self._saved_at = self.manifest.to_json(), time.monotonic()
        self._number = self.manifest.run + 1

    def execute(self, ids: Collection[str]) -> tuple[Outcome, ...]:
        """Deal with these nodes, which are in running order and include all their inputs."""
        nodes, old = self.plan.spec.nodes, self.manifest.nodes
        self.manifest.nodes = {id_: old[id_] for id_ in nodes if id_ in old}
        self.manifest.overrides = dict(self.plan.spec.overrides)
        waiting = [self.plan.jobs[id_] for id_ in ids]
        try:
            with contextlib.ExitStack() as stack:
                resources = None
                while ready := self._settle(waiting):
                    resources = resources or self._start(stack, waiting)
                    self._compute_all(ready, resources)
        finally:
            with self._lock:
                self._stopped = True
                entries = self.manifest.nodes
                self.manifest.nodes = {id_: entries[id_] for id_ in nodes if id_ in entries}
                self._save_manifest()
            self.store.hashes.save()
        catalog.replace_file(self.store, self.manifest)
        return tuple(self.outcomes[id_] for id_ in ids)

    def _settle(self, waiting: list[Job]) -> list[Job]:
        """Finish the jobs that need no computing. Returns those that can be computed now."""
        ready: dict[str | None, Job] = {}
        for job in waiting:
            id_ = job.node.id
            if id_ in self.outcomes or any(name not in self.outcomes for name in job.inputs):
                continue
            if failed := [name for name in job.inputs if self.outcomes[name].result is None]:
                job.result = None
                self._finish(job, "skipped", f"needs {listing(failed, 3)}")
                continue
            job.look_up(self.store)
            if job.result and id_ not in self.options.force:
                entry = self.manifest.nodes.get(id_)
                self._finish(job, "current" if entry and entry.key == job.key else "restored")
            else:
                # Of two nodes with one key, the second waits and then finds the first one's result.
                job.result = None
                ready.setdefault(job.key, job)
        return list(ready.values())

    def _start(self, stack: contextlib.ExitStack, waiting: list[Job]) -> "Resources":
        from seisproj.engine.resources import open_resources, require_room

        require_room(self.store, [job for job in waiting if job.node.id not in self.outcomes])
        return stack.enter_context(open_resources(self.store, self.options, self.listener))

    def _compute_all(self, jobs: list[Job], resources: "Resources") -> None:
        from seisproj.engine.resources import compute_on_workers

        whole = [job for job in jobs if job.node.each] if resources.executor.is_remote else []
        if len(whole) > 1:
            for job in whole:
                self.listener.started(job.node.id)
            for job, made in zip(
                whole, compute_on_workers(self.store, whole, resources), strict=True
            ):
                self._record(job, made)
            jobs = [job for job in jobs if not job.node.each]
        for _ in parallel_map(lambda job: self._compute(job, resources), jobs):
            pass

    def _compute(self, job: Job, resources: "Resources") -> None:
        from seisproj.engine.resources import attempt

        self.listener.started(job.node.id)
        self._record(job, attempt(self.store, job, resources))

    def _record(self, job: Job, made: Result | str) -> None:
        if isinstance(made, Result):
            job.result = made
            self._finish(job, "computed")
        else:
            self._finish(job, "failed", made)

    def _finish(self, job: Job, state: Verdict, message: str = "") -> None:
        node, holds = job.node, None
        if job.result and isinstance(node.method, Bounds):
            holds, message = node.method.verdict(job.result.measures)
        outcome = Outcome(node.id, node.method_name, state, job.result, message, holds)
        with self._lock:
            if self._stopped:
                return
            self.outcomes[node.id] = outcome
            if state != "skipped":
                self.manifest.nodes[node.id] = self._entry(job, message)
            if state in ("computed", "failed"):
                self.manifest.run = self._number
                with contextlib.suppress(OSError):
                    history.append(self.store, self._history_row(job, state, message))
                    if time.monotonic() - self._saved_at > _MANIFEST_INTERVAL:
                        self._save_manifest()
        self.listener.finished(outcome)

    def _entry(self, job: Job, message: str) -> ManifestEntry:
        node, before = job.node, self.manifest.nodes.get(job.node.id)
        if job.result is None:
            entry = before or ManifestEntry(node.name, dict(node.each))
            return dataclasses.replace(entry, error=message, failed_key=job.key)
        owners = {
            output.samples: self.manifest.nodes[id_].borrows.get(name, id_)
            for id_, source in job.inputs.items()
            for name, output in (source.result.outputs if source.result else {}).items()
            if output.samples
        }
        borrows = {
            n: owners[o.samples] for n, o in job.result.outputs.items() if o.samples in owners
        }
        return ManifestEntry(node.name, dict(node.each), job.key, borrows=borrows)

    def _save_manifest(self) -> None:
        if (content := self.manifest.to_json()) != self._saved:
            self.store.write_manifest(self.manifest)
            self._saved, self._saved_at = content, time.monotonic()

    def _history_row(self, job: Job, state: Verdict, message: str) -> dict[str, Any]:
        result, now = job.result, datetime.datetime.now(datetime.UTC)
        return {
            "run": self._number,
            "started": result.created if result else now.strftime("%Y-%m-%d %H:%M:%S"),
            "node": job.node.id,
            "method": job.node.method_name,
            "revision": job.node.revision,
            "status": state,
            "key": job.key,
            "parameters": job.recipe["parameters"],
            "derived": result and result.derived,
            "inputs": job.recipe["inputs"],
            "overrides": self.manifest.overrides,
            "version": __version__,
            "seconds": result and result.seconds,
            "memory": result and result.memory,
            "message": message or None,
        }
