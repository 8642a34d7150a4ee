"""The cores, memory, disk and cluster that a run computes with."""

import contextlib
import functools
import shutil
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import psutil
from threadpoolctl import threadpool_limits

from seisproj.data import SeisprojError
from seisproj.data.errors import listing
from seisproj.data.quantities import format_bytes
from seisproj.engine.computing import compute, without_root
from seisproj.engine.context import Resources
from seisproj.engine.executors import Interrupted, Listener
from seisproj.engine.outcomes import explain_failure
from seisproj.engine.planning import Job
from seisproj.kernels.threads import thread_count
from seisproj.methods.base import MAIN
from seisproj.store.records import Result
from seisproj.store.store import Store

if TYPE_CHECKING:
    from seisproj.engine.running import Options


@contextlib.contextmanager
def open_resources(store: Store, options: "Options", listener: Listener) -> Iterator[Resources]:
    """By default a run may use half of the machine's memory, shared among its threads."""
    memory = (options.memory or psutil.virtual_memory().total // 2) // thread_count()
    resources = Resources(listener=listener, memory=memory)
    # One BLAS thread each: our own threads fill the cores, and sums keep their order.
    with threadpool_limits(1), contextlib.ExitStack() as stack:
        stack.callback(resources.stopping.set)
        if options.cluster:
            from seisproj.engine.cluster import connect

            resources.executor = stack.enter_context(connect(options.cluster, store))
        yield resources


def attempt(store: Store, job: Job, resources: Resources) -> Result | str:
    """A job's result, or why it failed."""
    try:
        return compute(store, job, resources)
    except Interrupted:
        raise
    except (Exception, SystemExit) as error:
        return without_root(explain_failure(error, store.root), store)


def compute_on_workers(
    store: Store, jobs: Sequence[Job], resources: Resources
) -> Iterator[Result | str]:
    """Compute each job whole on a worker of the cluster."""
    task = functools.partial(_attempt_alone, store, resources.memory)
    return (made for made, _ in resources.executor.map(task, jobs, store.work))


def _attempt_alone(store: Store, memory: int, job: Job) -> Result | str:
    return attempt(store, job, Resources(memory=memory))


def require_room(store: Store, jobs: Sequence[Job]) -> None:
    """Refuse a run whose traces will not fit on the disk, as far as their size can be foreseen."""
    sizes: dict[str, int] = {}
    unstored, needed = set(), {}
    for job in jobs:
        id_, method = job.node.id, job.node.method
        job.look_up(store)
        if job.result:
            continue
        source = next(iter(job.inputs.values()), None)
        size = 0
        if source:
            stored = source.result.outputs[MAIN].sample_bytes if source.result else 0
            size = sizes.get(source.node.id, stored)
        sizes[id_] = method.sample_bytes(size)
        is_lazy = source is not None and (source.node.id in unstored or not source.node.keep)
        if not job.node.keep:
            unstored.add(id_)
        elif sizes[id_] and (is_lazy or not method.shares_samples):
            needed[id_] = sizes[id_]
    free = shutil.disk_usage(store.folder).free
    if sum(needed.values()) > free:
        steps = listing(f"{id_} {format_bytes(size)}" for id_, size in needed.items())
        raise SeisprojError(
            f"this run needs at least {format_bytes(sum(needed.values()))} ({steps}) and the disk "
            f"has {format_bytes(free)} free. Make room, perhaps with `seisproj clean`, or set "
            "keep = false on steps whose samples need not be stored."
        )
