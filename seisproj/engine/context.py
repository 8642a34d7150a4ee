"""The context that the engine gives to a running method."""

import contextlib
import itertools
import logging
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from seisproj.data import DataError, Frame
from seisproj.data.quantities import format_bytes
from seisproj.data.samples import FileSamples
from seisproj.engine.executors import Executor, Interrupted, Listener, LocalExecutor
from seisproj.engine.journal import Journal, piece_name
from seisproj.engine.planning import Job
from seisproj.methods.context import DEFAULT_MEMORY, Piece, PlainContext, Result
from seisproj.store.store import Store

log = logging.getLogger("seisproj")


@dataclass
class Resources:
    """What the steps of one run share. `memory` is the budget of each piece, in bytes."""

    executor: Executor = field(default_factory=LocalExecutor)
    listener: Listener = field(default_factory=Listener)
    memory: int = DEFAULT_MEMORY
    stopping: threading.Event = field(default_factory=threading.Event)


class StepContext(PlainContext):
    """Adds progress, distribution, samples on disk and resumption to the plain context."""

    def __init__(self, store: Store, job: Job, resources: Resources) -> None:
        super().__init__(job.frame, store.root, resources.memory)
        self._node, self._resources = job.node, resources
        self.folder = store.work / f"{job.key}"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.journal = Journal(self.folder / "pieces.journal")
        self._calls, self._files = itertools.count(), itertools.count()

    @property
    def frame(self) -> Frame:
        if not self._node.method.uses_frame:
            raise TypeError("a method that reads context.frame must set uses_frame = True")
        return super().frame

    def map(
        self, function: Callable[[Piece], Result], pieces: Sequence[Piece], label: str = ""
    ) -> Iterator[Result]:
        pieces, call = list(pieces), next(self._calls)
        names = [piece_name(call, position, piece) for position, piece in enumerate(pieces)]
        recalled = [self.journal.has(name) for name in names]
        if any(recalled):
            log.info("%s: going on from %d finished pieces.", self._node.id, sum(recalled))
        remaining = [piece for piece, done in zip(pieces, recalled, strict=True) if not done]
        return self._results(function, remaining, names, recalled, label)

    def _results(
        self,
        function: Callable[[Any], Result],
        remaining: list[Any],
        names: list[bytes | None],
        recalled: list[bool],
        label: str,
    ) -> Iterator[Result]:
        resources = self._resources
        computed: Any = resources.executor.map(function, remaining, self.folder)
        with contextlib.closing(computed):
            for position, (name, is_recalled) in enumerate(zip(names, recalled, strict=True)):
                if resources.stopping.is_set():
                    raise Interrupted("the run was stopped.")
                if is_recalled:
                    result = self.journal.recall(name)
                else:
                    result, seconds = next(computed)
                    self.journal.add(name, result, seconds)
                resources.listener.progressed(self._node.id, label, position + 1, len(names))
                yield result

    def new_samples(self, trace_count: int, sample_count: int) -> FileSamples:
        path, shape = self.folder / f"samples{next(self._files)}.npy", (trace_count, sample_count)
        if self.journal.has(marker := piece_name(-1, 0, (path.name, shape))):
            with contextlib.suppress(OSError, ValueError):
                if (samples := FileSamples(path)).array.shape == shape:
                    return samples
        # What the journal has from here on may have been written to a file that is now gone.
        self.journal.forget()
        needed, free = 4 * trace_count * sample_count, shutil.disk_usage(self.folder).free
        if needed > free:
            raise DataError(
                f"the result needs {format_bytes(needed)} and the disk has {format_bytes(free)} "
                "free. Make room, perhaps with `seisproj clean`, or set keep = false on steps "
                "whose samples need not be stored."
            )
        samples = FileSamples.create(path, shape)
        self.journal.add(marker, None, 0)
        return samples
