"""Where pieces of work run, and who is told of their progress."""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from seisproj.data import SeisprojError
from seisproj.kernels.threads import parallel_map

if TYPE_CHECKING:
    from seisproj.engine.outcomes import Outcome


class Interrupted(SeisprojError):
    """Work stopped for a reason outside the step. Its finished pieces are kept."""


class Executor(Protocol):
    """Threads of this process, or the workers of a cluster."""

    is_remote: bool

    def map(
        self, function: Callable[[Any], Any], pieces: Sequence[Any], folder: Path
    ) -> Iterator[tuple[Any, float]]:
        """The result of each piece in order, and its seconds. `folder` is for scratch files."""


def timed(function: Callable[[Any], Any], piece: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(piece), time.perf_counter() - start


class LocalExecutor:
    """Runs pieces on whichever of this machine's cores are idle."""

    is_remote = False

    def map(
        self, function: Callable[[Any], Any], pieces: Sequence[Any], folder: Path
    ) -> Iterator[tuple[Any, float]]:
        return parallel_map(lambda piece: timed(function, piece), pieces)


class Listener:
    """Follows a run. These are called from several threads, and by default do nothing."""

    def started(self, node: str) -> None:
        """A step is about to be computed."""

    def progressed(self, node: str, label: str, done: int, total: int) -> None:
        """Another of its pieces is finished."""

    def finished(self, outcome: "Outcome") -> None:
        """A node has been dealt with, whether or not it had to be computed."""
