"""Works out, without computing anything, which nodes are up to date and why the others are not."""

import fnmatch
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from seisproj.data import Frame, SeisprojError
from seisproj.data.errors import listing, suggestion
from seisproj.engine.keys import Recipe, differences, recipe_of
from seisproj.methods.base import is_output_set
from seisproj.methods.inputs import Reference
from seisproj.spec.nodes import Node, Spec
from seisproj.store.files import digest
from seisproj.store.records import Manifest, ManifestEntry, Result
from seisproj.store.store import Store

State = Literal["current", "new", "stale", "failed"]


@dataclass
class Job:
    """A node with its place in the graph.

    `key` is known once every input has a result, and `result` is what the store has for it.
    """

    node: Node
    frame: Frame
    inputs: dict[str, "Job"]
    recipe: Recipe = field(default_factory=dict)
    key: str | None = None
    result: Result | None = None

    def look_up(self, store: Store) -> None:
        """Find the key and the result, as far as the inputs allow."""
        try:
            self.recipe = recipe_of(self.node, self.frame, store, self._content)
        except OSError as error:
            name = str(error.filename).removeprefix(f"{store.root}/")
            raise SeisprojError(f"{self.node.id}: cannot read {name}: {error.strerror}.") from None
        self.key = None if self.waiting_for else digest(self.recipe)
        record = store.record(self.key)
        self.result = record if record and store.is_whole(record.objects) else None

    @property
    def waiting_for(self) -> list[str]:
        return [id_ for id_, job in self.inputs.items() if job.result is None]

    def _content(self, reference: Reference) -> list[Any] | None:
        content: list[Any] = []
        for id_ in reference.instances:
            source = self.inputs[id_]
            if source.result is None:
                return None
            outputs = source.result.outputs
            if any(map(is_output_set, reference.kinds)):
                content.append([output.content for output in outputs.values()])
            elif output := outputs.get(reference.output):
                # SQL sees only the headers of traces, so their samples cannot change its result.
                content.append(output.content if reference.kinds else output.table[:32])
            else:
                content.append("absent")
            if source.node.each and reference.reads_rows:
                content.append(dict(source.node.each))
        return content


@dataclass(frozen=True)
class Status:
    """How the result that a node has stands to its spec.

    "new" has none, "stale" has one from another spec or other inputs, and "failed" means that the
    last attempt with this very spec failed.
    """

    node: str
    method: str
    state: State
    reasons: tuple[str, ...] = ()


class Plan:
    """A job for each node of a spec, each after its inputs."""

    def __init__(self, spec: Spec, store: Store, manifest: Manifest) -> None:
        self.spec, self.store, self.manifest = spec, store, manifest
        self.jobs: dict[str, Job] = {}
        for id_, node in spec.nodes.items():
            self.jobs[id_] = Job(node, spec.frame, {name: self.jobs[name] for name in node.inputs})

    def look_up(self, ids: Iterable[str] | None = None) -> "Plan":
        """Find the keys and results of these nodes and their inputs; by default, of all."""
        for id_ in self.jobs if ids is None else self.upstream(ids):
            self.jobs[id_].look_up(self.store)
        self.store.hashes.save()
        return self

    def status(self, id_: str) -> Status:
        job = self.jobs[id_]
        state, reasons = self._assess(job, self.manifest.nodes.get(id_))
        return Status(id_, job.node.method_name, state, tuple(reasons))

    def _assess(self, job: Job, entry: ManifestEntry | None) -> tuple[State, list[str]]:
        if entry and job.result and entry.key == job.key:
            return "current", []
        if entry and entry.error and job.key and entry.failed_key == job.key:
            return "failed", [entry.error]
        if not entry or not entry.key:
            return "new", ["its result is in the store already"] if job.result else []
        served = self.store.record(entry.key)
        if served is None or entry.key == job.key:
            return "stale", ["its stored files are damaged or missing"]
        reasons = differences(served.recipe, job.recipe, job.node)
        reasons += [f"reads {listing(job.waiting_for, 3)}"] * bool(job.waiting_for)
        reasons = reasons or ["the order of its files changed"]
        return "stale", reasons + ["that result is in the store already"] * bool(job.result)

    def upstream(self, ids: Iterable[str]) -> list[str]:
        """These nodes and all that they depend on, in running order."""
        found = set(ids)
        for id_ in reversed(self.jobs):
            if id_ in found:
                found.update(self.jobs[id_].inputs)
        return [id_ for id_ in self.jobs if id_ in found]

    def downstream(self, ids: Iterable[str]) -> list[str]:
        """These nodes and all that depend on them, in running order."""
        found = set(ids)
        for id_, job in self.jobs.items():
            if not found.isdisjoint(job.inputs):
                found.add(id_)
        return [id_ for id_ in self.jobs if id_ in found]

    def select(self, selectors: Iterable[str]) -> list[str]:
        """The nodes that `tomo`, `+tomo`, `tomo+`, `trial@20` or `line_*` stand for."""
        words = [word for selector in selectors for word in selector.split()]
        found = {id_ for word in words for id_ in self._select(word)}
        return [id_ for id_ in self.jobs if id_ in found or not words]

    def _select(self, selector: str) -> Iterator[str]:
        for part in re.split(r",(?=\+|[a-z])", selector) if "@" not in selector else [selector]:
            name = part.strip("+")
            named = [
                id_
                for id_, job in self.jobs.items()
                if name == id_ or fnmatch.fnmatchcase(job.node.name, name)
            ]
            if not named:
                known = self.jobs if "@" in name else {j.node.name: 0 for j in self.jobs.values()}
                raise SeisprojError(f'--select: no node is named "{name}"{suggestion(name, known)}')
            yield from self.upstream(named) if part.startswith("+") else named
            yield from self.downstream(named) if part.endswith("+") else ()
