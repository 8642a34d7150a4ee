"""The one way that a kernel is compiled."""

import functools
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import xxhash
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math flag except those that assume away NaN and infinity.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_KERNELS = Path(__file__).parent
_IMPORT = re.compile(r"^from seisproj\.kernels([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says, once, why the first run takes longer."""

    is_said = False

    def on_start(self, started: Any) -> None:
        if not self.is_said and started.data["dispatcher"].py_func.__module__.startswith(
            "seisproj"
        ):
            self.is_said = True
            logging.getLogger("seisproj").info("Compiling kernels. This is done once, and kept.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and keep the machine code on disk.

    Kernels never use `prange`: threads come from `seisproj.kernels.threads`, which shares the
    cores among everything that runs. Set SEISPROJ_BOUNDSCHECK=1 to check every index.
    """
    return _compile(function, inline="never")


def inline(function: Function) -> Function:
    """Like `kernel`, for a few lines that must be expanded inside the loop that calls them.

    Time both for one that takes arrays: expanding it can cost more in reference counts than a call.
    """
    return _compile(function, inline="always")


def borrowing(function: Function) -> Function:
    """Like `kernel`, for one that makes no array, and so need not count references to any.

    Counting is atomic, and dominates a short loop that hands tuples of arrays to other kernels.
    """
    return _compile(function, inline="never", _nrt=False)


def _compile(function: Function, inline: str, **options: bool) -> Function:
    checked = os.environ.get("SEISPROJ_BOUNDSCHECK") == "1"
    # Numba names its cache after the function and notices edits to that one file only. With the
    # imported kernels' source in the name, an edit to a callee cannot serve old machine code.
    stamp = _imports_stamp(Path(function.__code__.co_filename))
    function.__qualname__ += f"_{stamp}{'_checked' if checked else ''}"
    compiler = numba.njit(
        cache=True,
        nogil=True,
        fastmath=_FAST_MATH,
        error_model="numpy",
        boundscheck=checked,
        inline=inline,
        **options,
    )
    return cast(Function, compiler(function))


@functools.cache
def _imports_stamp(source: Path) -> str:
    """A hash of every kernel module that `source` imports, directly or not."""
    found: dict[Path, str] = {}
    waiting = [source]
    while waiting:
        path = waiting.pop()
        if path in found or not path.is_file():
            continue
        found[path] = path.read_text(encoding="utf-8")
        for module, names in _IMPORT.findall(found[path]):
            base = _KERNELS.joinpath(*module.split("."))
            waiting.append(base.with_suffix(".py"))
            waiting += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    found.pop(source, None)
    return xxhash.xxh32_hexdigest("".join(sorted(found.values())).encode())
