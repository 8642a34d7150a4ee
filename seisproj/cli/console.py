"""What the commands print, and how mistakes become exit statuses."""

import contextlib
import logging
import os
import re
import sys
from collections.abc import Iterator, Sequence

import typer

from seisproj.data import SeisprojError
from seisproj.engine.executors import Interrupted
from seisproj.engine.outcomes import explain_system_error
from seisproj.spec.problems import SpecError

FAILED, BAD_CALL, STOPPED = 1, 2, 130
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", *, error: bool = False) -> None:
    """Print a line. Control characters from data files must not steer the terminal."""
    print(_CONTROL.sub("�", text), file=sys.stderr if error else sys.stdout, flush=True)


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool] = ()) -> Iterator[str]:
    """Rows as lines whose columns line up; `right` marks those to align on their right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = right or [False] * len(widths)
    for row in rows:
        cells = zip(row, widths, sides, strict=True)
        yield "  ".join(c.rjust(w) if r else c.ljust(w) for c, w, r in cells).rstrip()


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), error=True)


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Show the engine's notices, and turn a user's mistake into a message and an exit status."""
    log, handler = logging.getLogger("seisproj"), _ToStderr()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    except SeisprojError as error:
        say(str(error), error=True)
        if isinstance(error, SpecError) and len(error.problems) > 1:
            say(f"{len(error.problems)} mistakes in the spec.", error=True)
        raise typer.Exit(FAILED if isinstance(error, Interrupted) else BAD_CALL) from None
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        message = explain_system_error(error)
        say(message[0].upper() + message[1:], error=True)
        raise typer.Exit(FAILED) from None
    except MemoryError:
        say("Out of memory.", error=True)
        raise typer.Exit(FAILED) from None
    except KeyboardInterrupt:
        say(
            "Interrupted. What was finished is kept, and the next run goes on from there.",
            error=True,
        )
        # Threads may be deep in a kernel, and nothing that they are doing needs an orderly end.
        os._exit(STOPPED)
    finally:
        log.removeHandler(handler)
