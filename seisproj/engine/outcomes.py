"""What became of each node in a run, and why a step failed."""

import errno
import os
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from seisproj.data import SeisprojError
from seisproj.spec.user_code import failure_places, locate_failure
from seisproj.store.records import Result

Verdict = Literal["computed", "current", "restored", "failed", "skipped"]


@dataclass(frozen=True)
class Outcome:
    """What a run did with one node.

    "restored" means that its result was found in the store, and "skipped" that an input failed.
    `holds` is None unless the node is a check. `message` says why it failed, or what it found.
    """

    node: str
    method: str
    state: Verdict
    result: Result | None = None
    message: str = ""
    holds: bool | None = None

    @property
    def ok(self) -> bool:
        return self.result is not None and self.holds is not False


@dataclass(frozen=True)
class RunResult:
    """The outcome of every node that a run took up, in running order."""

    outcomes: tuple[Outcome, ...]
    report: Path | None = None

    @property
    def ok(self) -> bool:
        """Whether every step has its result and every check holds."""
        return all(outcome.ok for outcome in self.outcomes)

    @property
    def computed(self) -> list[str]:
        return [outcome.node for outcome in self.outcomes if outcome.state == "computed"]

    @property
    def failures(self) -> dict[str, str]:
        """The message of each step that failed and each check that does not hold."""
        return {o.node: o.message for o in self.outcomes if not o.ok and o.state != "skipped"}


class RunError(SeisprojError):
    """A step failed, or a check does not hold. Everything else has been run: see `result`."""

    def __init__(self, result: RunResult) -> None:
        super().__init__("\n".join(f"{node}: {why}" for node, why in result.failures.items()))
        self.result = result


def explain_system_error(error: OSError) -> str:
    """A refusal by the operating system, with its remedy."""
    where = f" {error.filename}" if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cause = os.strerror(error.errno).lower()
        return (
            f"the disk is full ({cause}). Make room, perhaps with `seisproj clean`, and run "
            "again; earlier results are whole."
        )
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return (
            f"cannot use{where or ' a file'}: it or its folder is read-only, or not yours "
            f"({error.strerror}). Change its permissions, or work on a copy of the project."
        )
    return f"cannot use{where or ' a file'}: {error.strerror or error}."


def explain_failure(error: BaseException, root: Path) -> str:
    """Why a step failed. Only a fault in seisproj itself shows where it was in our code."""
    if os.environ.get("SEISPROJ_DEBUG"):
        traceback.print_exception(error)
    if isinstance(error, SeisprojError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory. Use a coarser grid or fewer traces. {error}".strip()
    if isinstance(error, OSError):
        return explain_system_error(error)
    if place := locate_failure(error, root / "methods"):
        return str(place)
    ours = [(Path(file), n) for file, n in failure_places(error) if "seisproj" in Path(file).parts]
    where = f" at {ours[-1][0].name}:{ours[-1][1]}" if ours else ""
    return (
        f"{type(error).__name__}{where}: {error}. This is a fault in the method, not in your "
        "spec; set SEISPROJ_DEBUG=1 for the traceback."
    )
