"""What a running method may ask of its surroundings."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from seisproj.data import Frame
from seisproj.data.samples import FileSamples, MemorySamples
from seisproj.kernels.threads import parallel_map

Piece = TypeVar("Piece")
Result = TypeVar("Result")
WritableSamples = FileSamples | MemorySamples
DEFAULT_MEMORY = 2 * 2**30


class Context(Protocol):
    """The engine, as a method sees it."""

    @property
    def frame(self) -> Frame:
        """The project's coordinate frame, for a method that sets `uses_frame`."""

    @property
    def memory(self) -> int:
        """Bytes that one piece of work should stay within. It must not change the result."""

    def map(
        self, function: Callable[[Piece], Result], pieces: Sequence[Piece], label: str = ""
    ) -> Iterator[Result]:
        """`function` of each independent piece, in order, with progress shown under `label`.

        A piece may run on another thread or machine, or be recalled from a run that was killed.
        So `function` only returns a value or writes to `new_samples`; it changes nothing else and
        does not use the context. A piece may run twice, so it never reads what it writes. Keep
        pieces small (row numbers, not samples).
        """

    def new_samples(self, trace_count: int, sample_count: int) -> WritableSamples:
        """Zeroed samples on disk. Each row is written once, by `write(rows, values)`."""

    def used(self, parameter: str, value: Any) -> None:
        """Record the value, in SI, that was derived for a parameter left to its default."""

    def measure(self, label: str, value: float | str, unit: str = "") -> None:
        """Record a figure that sums up the result, such as a misfit, for the log and the report."""

    def warn(self, message: str) -> None:
        """Tell the user something that they should look at. It is kept with the result."""

    def relative(self, path: Path) -> str:
        """A file's name within the project, which stays right when the project is moved."""


class PlainContext:
    """Runs a method in memory, without a project: `Bandpass(...).run(PlainContext())`."""

    def __init__(
        self, frame: Frame | None = None, root: Path | None = None, memory: int = DEFAULT_MEMORY
    ) -> None:
        self._frame, self.root, self.memory = frame or Frame(), root, memory
        self.derived: dict[str, Any] = {}
        self.measures: dict[str, tuple[float | str, str]] = {}
        self.warnings: list[str] = []

    @property
    def frame(self) -> Frame:
        return self._frame

    def map(
        self, function: Callable[[Piece], Result], pieces: Sequence[Piece], label: str = ""
    ) -> Iterator[Result]:
        return parallel_map(function, pieces)

    def new_samples(self, trace_count: int, sample_count: int) -> WritableSamples:
        return MemorySamples(np.zeros((trace_count, sample_count), dtype=np.float32))

    def used(self, parameter: str, value: Any) -> None:
        self.derived[parameter] = value

    def measure(self, label: str, value: float | str, unit: str = "") -> None:
        self.measures[label] = (value, unit)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def relative(self, path: Path) -> str:
        inside = self.root is not None and path.is_relative_to(self.root)
        return (path.relative_to(self.root) if self.root and inside else path).as_posix()
