"""Computes one job and stores its result. It runs here, or whole on a worker of a cluster."""

import contextlib
import datetime
import json
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from seisproj.data import Array, Data, DataError, Table, Traces
from seisproj.data.samples import FileSamples, MemorySamples, Samples, rows_per_block
from seisproj.engine.context import Resources, StepContext
from seisproj.engine.executors import Interrupted
from seisproj.engine.keys import relative_name
from seisproj.engine.loading import bound_method
from seisproj.engine.planning import Job
from seisproj.methods.base import named_outputs
from seisproj.spec.names import output_name
from seisproj.store import codec
from seisproj.store.files import Signature, digest, signature
from seisproj.store.records import Result, StoredOutput
from seisproj.store.store import Store, remove
from seisproj.version import __version__


def compute(store: Store, job: Job, resources: Resources) -> Result:
    """Run a job whose inputs have their results, and publish its own."""
    assert job.key is not None
    created, start = datetime.datetime.now(datetime.UTC), time.perf_counter()
    files = _hashed_files(store, job)
    context = StepContext(store, job, resources)
    try:
        with _PeakMemory() as memory:
            method = bound_method(store, job)
            outputs = named_outputs(type(method), method.run(context))
            drafts = {
                name: _draft(store, job, context, name, data) for name, data in outputs.items()
            }
        _require_unchanged(store, files)
        context.journal.discard()
        names: dict[Path, str] = {}
        result = Result(
            key=job.key,
            recipe=job.recipe,
            outputs={name: draft.publish(store, job, names) for name, draft in drafts.items()},
            derived=_as_json(context.derived),
            measures=_as_json(context.measures),
            warnings=[without_root(warning, store) for warning in context.warnings],
            created=created.strftime("%Y-%m-%d %H:%M:%S"),
            version=__version__,
            seconds=time.perf_counter() - start,
            memory=memory.peak,
        )
        store.publish(result)
    except Interrupted:
        raise
    except Exception:
        remove(context.folder)
        # A file that changed under the step is the likelier cause of whatever went wrong.
        _require_unchanged(store, files)
        raise
    remove(context.folder)
    return result


def without_root(message: str, store: Store) -> str:
    """A message with its paths relative to the project."""
    return message.replace(str(store.root / "_")[:-1], "")


def _hashed_files(store: Store, job: Job) -> dict[Path, Signature | None]:
    """The files that a job reads, with their signatures if they are still as they were hashed."""
    files: dict[Path, Signature | None] = {}
    hashed = [value for value in job.recipe["inputs"].values() if isinstance(value, dict)]
    for path, content in zip(job.node.files, hashed, strict=True):
        files[path] = None
        with contextlib.suppress(OSError):
            before = signature(path)
            files[path] = before if store.hashes.of(path) in content.values() else None
    for source in job.inputs.values():
        files |= {} if source.node.keep else _hashed_files(store, source)
    return files


def _require_unchanged(store: Store, files: dict[Path, Signature | None]) -> None:
    for path, before in files.items():
        if not path.is_file() or signature(path) != before:
            raise DataError(
                f"{relative_name(path, store.root)} changed during the run, so nothing made from "
                "it was kept. Run again when it is complete."
            )


class _Draft:
    """An output whose files are written, but not yet in the store."""

    def __init__(self, data: Data, table: Path) -> None:
        self.kind, self.summary = codec.kind_of(data), codec.summary_of(data)
        self.length, self.columns = codec.write_table(data, table)
        self.files: dict[str, Path] = {"table": table}
        self.sample_bytes = 4 * len(data) * data.axis.count if isinstance(data, Traces) else 0

    def publish(self, store: Store, job: Job, names: dict[Path, str]) -> StoredOutput:
        for path in self.files.values():
            if path not in names:
                names[path] = path.name if path.parent == store.objects else store.add_object(path)
        objects = {part: names[path] for part, path in self.files.items()}
        is_kept = self.kind != "traces" or "samples" in objects
        return StoredOutput(
            kind=self.kind,
            content=digest([objects, None if is_kept else job.key]),
            length=self.length,
            columns=self.columns,
            summary=self.summary,
            sample_bytes=self.sample_bytes,
            **objects,
        )


def _draft(store: Store, job: Job, context: StepContext, name: str, data: Data) -> _Draft:
    try:
        draft = _Draft(_without_keys(data, job), context.folder / f"{name}.parquet")
        if isinstance(data, Traces):
            draft.files |= _write_samples(store, job, context, name, data)
    except DataError as error:
        if "NaN or infinity" not in str(error):
            raise
        raise DataError(f"in {output_name(job.node.id, name)}, {error}") from None
    return draft


def _without_keys(data: Data, job: Job) -> Data:
    """Drop the `each` keys that came in with a table, since the catalogue adds them again."""
    if not isinstance(data, Table):
        return data
    keys = [key for key in job.node.each if key in data and key not in data.required]
    same = [
        key for key in keys if set(data.arrow[key].unique().to_pylist()) <= {job.node.each[key]}
    ]
    return type(data).from_table(data.without(*same)) if 0 < len(same) < len(data.columns) else data


def _write_samples(
    store: Store, job: Job, context: StepContext, name: str, traces: Traces
) -> dict[str, Path]:
    samples, rows = traces.samples, traces.rows
    if rows is not None and np.array_equal(rows, np.arange(samples.shape[0])):
        rows = None
    if isinstance(samples, FileSamples) and samples.path.parent in (store.objects, context.folder):
        if samples.path.parent == context.folder:
            for block in samples.blocks():
                codec.require_finite_samples(
                    samples.array[block[0] : block[-1] + 1] if len(block) else block, block
                )
        if rows is None:
            return {"samples": samples.path}
        np.save(context.folder / f"{name}.rows.npy", rows.astype("<i8"))
        return {"samples": samples.path, "rows": context.folder / f"{name}.rows.npy"}
    if not job.node.keep and not isinstance(samples, MemorySamples):
        return {}
    stored = context.new_samples(len(traces), traces.axis.count)
    copy = _Copy(samples, rows, stored)
    for _ in context.map(copy, _blocks(samples, rows), "samples"):
        pass
    return {"samples": stored.path}


def _blocks(samples: Samples, rows: Array | None) -> list[Array]:
    """Positions of the traces, grouped so that each block of their samples is computed once."""
    blocks = [block for block in samples.blocks() if len(block)]
    if rows is not None:
        block_of = np.zeros(samples.shape[0], dtype=np.intp)
        for number, block in enumerate(blocks):
            block_of[block] = number
        blocks = Table({"block": block_of[rows]}).groups("block")
    if len(blocks) <= 256:
        return blocks
    # Small gathers go several to a piece, as long as there are pieces enough to share out.
    total = sum(map(len, blocks))
    size = max(1, min(rows_per_block(samples.shape[1]), total // 256) * len(blocks) // total)
    return [np.concatenate(blocks[i : i + size]) for i in range(0, len(blocks), size)]


class _Copy:
    def __init__(self, source: Samples, rows: Array | None, target: FileSamples) -> None:
        self.source, self.rows, self.target = source, rows, target

    def __call__(self, positions: Array) -> None:
        values = self.source.read(positions if self.rows is None else self.rows[positions])
        codec.require_finite_samples(values, positions)
        self.target.write(positions, values)


def _as_json(values: Any) -> Any:
    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return json.loads(json.dumps(values, default=plain), parse_constant=lambda _: None)


class _PeakMemory:
    """The most memory, not counting mapped files, that the process held during a block."""

    def __init__(self) -> None:
        self.peak = 0
        self._done, self._process = threading.Event(), psutil.Process()

    def __enter__(self) -> "_PeakMemory":
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._look()

    def _watch(self) -> None:
        while not self._done.wait(0.05):
            self._look()

    def _look(self) -> None:
        used = self._process.memory_info()
        self.peak = max(self.peak, used.rss - getattr(used, "shared", 0))
