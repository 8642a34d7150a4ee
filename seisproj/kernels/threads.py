"""Threads for independent pieces of work, shared so that the cores are never oversubscribed."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def available_cores() -> int:
    """SEISPROJ_THREADS if it is set, or else the cores that this process may use."""
    setting = os.environ.get("SEISPROJ_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Cores:
    """The cores that no thread is using. The thread that asks already has one."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.spare = threading.Semaphore(count - 1)


_cores = _Cores(available_cores())


def thread_count() -> int:
    """How many threads may compute at once."""
    return _cores.count


def use_threads(count: int) -> None:
    """Let at most `count` threads compute from now on."""
    global _cores
    _cores = _Cores(count)


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Let at most `count` threads compute inside this block."""
    before = thread_count()
    use_threads(count)
    try:
        yield
    finally:
        use_threads(before)


def parallel_map(function: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
    """`function` of each piece, in order, on the calling thread and on any cores that are idle.

    Calls may nest: an inner one runs serially while the outer one keeps the cores busy. Only a few
    results are held ahead of the consumer, so memory stays bounded.
    """
    cores = _cores
    if cores.count == 1:
        yield from map(function, pieces)
        return

    unstarted: deque[tuple[Piece, Future[Result]]] = deque()
    ordered: deque[Future[Result]] = deque()
    assistants: list[threading.Thread] = []
    caller = threading.current_thread()

    def work_one() -> bool:
        try:
            piece, future = unstarted.popleft()
        except IndexError:
            return False
        try:
            future.set_result(function(piece))
        except BaseException as error:
            future.set_exception(error)
            if not isinstance(error, Exception) and threading.current_thread() is caller:
                raise
        return True

    def assist() -> None:
        try:
            while work_one():
                pass
        finally:
            cores.spare.release()

    def next_result() -> Result:
        for _ in range(len(unstarted) - 1):
            if not cores.spare.acquire(blocking=False):
                break
            assistants[:] = [thread for thread in assistants if thread.is_alive()]
            assistants.append(threading.Thread(target=assist, daemon=True))
            assistants[-1].start()
        while not ordered[0].done() and work_one():
            pass
        if not ordered[0].done():
            # Lend this core to the piece that is being waited for.
            cores.spare.release()
            ordered[0].exception()
            cores.spare.acquire()
        return ordered.popleft().result()

    try:
        for piece in pieces:
            ordered.append(Future())
            unstarted.append((piece, ordered[-1]))
            if len(ordered) >= 4 * cores.count:
                yield next_result()
        while ordered:
            yield next_result()
    except KeyboardInterrupt:
        assistants.clear()
        raise
    finally:
        unstarted.clear()
        for thread in assistants:
            thread.join()
