"""A run as it happens: a line for each node and, on a terminal, progress bars."""

import sys
import threading
from collections import Counter
from typing import TYPE_CHECKING, Self

from seisproj.cli.console import say
from seisproj.engine.executors import Listener
from seisproj.engine.keys import show_value
from seisproj.engine.outcomes import Outcome, RunResult
from seisproj.methods.base import MAIN

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


class RunLog(Listener):
    """Prints what a run does. Use it as a context manager."""

    def __init__(self) -> None:
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars:
            self._bars.stop()

    def started(self, node: str) -> None:
        with self._lock:
            if self._bars is None and sys.stderr.isatty():
                self._bars = _start_bars()
            if self._bars:
                self._tasks[node] = self._bars.add_task(node, total=None)

    def progressed(self, node: str, label: str, done: int, total: int) -> None:
        if self._bars and node in self._tasks:
            text = f"{node}: {label}" if label else node
            self._bars.update(self._tasks[node], description=text, completed=done, total=total)

    def finished(self, outcome: Outcome) -> None:
        with self._lock:
            if self._bars and outcome.node in self._tasks:
                self._bars.remove_task(self._tasks.pop(outcome.node))
            node, result = outcome.node, outcome.result
            if outcome.holds is not None:
                word = "holds" if outcome.holds else "FAILS"
                say(f"{word:9}{node}: {outcome.message}", error=not outcome.holds)
            elif result is None:
                word = "FAILED" if outcome.state == "failed" else outcome.state
                say(f"{word:9}{node}: {outcome.message}", error=True)
            elif outcome.state == "computed":
                facts = [result.outputs[MAIN].summary]
                facts += [f"{label} {show_value(*one)}" for label, one in result.measures.items()]
                say(f"computed {node} in {result.seconds:.1f} s: {', '.join(facts)}")
                for warning in result.warnings:
                    say(f"warning  {node}: {warning}", error=True)
            elif outcome.state == "restored":
                say(f"restored {node} from the store")


def _start_bars() -> "Progress":
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    bars.start()
    return bars


def closing_line(result: RunResult) -> str:
    """Such as "2 computed, 5 up to date; 3 of 3 checks hold."."""
    steps = Counter(o.state for o in result.outcomes if o.holds is None)
    words = [f"{n} {'up to date' if state == 'current' else state}" for state, n in steps.items()]
    checks = [o.holds for o in result.outcomes if o.holds is not None]
    verdict = f"; {sum(checks)} of {len(checks)} checks hold" if checks else ""
    return f"{', '.join(words) or 'No steps'}{verdict}."
