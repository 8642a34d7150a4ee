"""Turns stored results back into data, and a node into a method that is ready to run."""

from collections.abc import Mapping, Sequence
from typing import Any

from seisproj.data import Data, DataError, Grid, Table, Traces
from seisproj.engine.planning import Job
from seisproj.methods.base import Method, declared_outputs, is_output_set, named_outputs
from seisproj.methods.context import PlainContext
from seisproj.methods.inputs import Reference, as_kind, bind
from seisproj.spec.names import output_name
from seisproj.store import codec
from seisproj.store.catalog import free_name
from seisproj.store.records import StoredOutput
from seisproj.store.store import Store


def load_stored(store: Store, output: StoredOutput) -> Data:
    """A stored output. Traces that are not kept come back as their headers."""
    samples, rows = (store.objects / n if n else None for n in (output.samples, output.rows))
    return codec.read(store.objects / output.table, samples, rows)


def load_rows(store: Store, output: StoredOutput) -> Table:
    """A stored output as SQL sees it."""
    data = codec.read(store.objects / output.table)
    assert not isinstance(data, Traces)
    return data.rows() if isinstance(data, Grid) else data


def load_output(store: Store, job: Job, name: str) -> Data:
    """An output of a finished job. Samples that are not kept are made as they are read."""
    output = stored_output(job, name)
    if output.is_kept:
        return load_stored(store, output)
    method = bound_method(store, job)
    returned = method.run(PlainContext(job.frame, store.root))
    return named_outputs(type(method), returned)[name]


def stored_output(job: Job, name: str) -> StoredOutput:
    assert job.result is not None
    if name not in job.result.outputs:
        raise DataError(
            f'"{job.node.id}" does not make "{name}" with its present parameters; '
            f"see `seisproj methods {job.node.method_name}`."
        )
    return job.result.outputs[name]


def bound_method(store: Store, job: Job) -> Method:
    """A job's method with its inputs loaded."""
    return bind(job.node.method, lambda reference: load_reference(store, job.inputs, reference))


def load_reference(store: Store, jobs: Mapping[str, Job], reference: Reference) -> Any:
    """What a reference reads from jobs that have their results."""
    sources = [jobs[id_] for id_ in reference.instances]
    if whole := next(filter(is_output_set, reference.kinds), None):
        (source,) = sources
        made = source.result.outputs if source.result else {}
        names = declared_outputs(type(source.node.method))
        return whole(*(load_output(store, source, n) if n in made else None for n in names))
    data: Data
    if reference.reads_rows:
        tables = [load_rows(store, stored_output(job, reference.output)) for job in sources]
        data = join_instances(tables, [job.node.each for job in sources])
    else:
        data = load_output(store, sources[0], reference.output)
    try:
        return as_kind(data, reference.kinds or (Table,))
    except DataError as error:
        raise DataError(
            f'input "{output_name(reference.node, reference.output)}": {error}'
        ) from None


def join_instances(tables: Sequence[Table], keys: Sequence[Mapping[str, Any]]) -> Table:
    """The tables of a node's instances as one, with the `each` keys as its first columns."""
    keyed = []
    for table, each in zip(tables, keys, strict=True):
        names = {n: free_name(n, table.columns) if n in each else n for n in table.columns}
        columns = {**each, **{new: table.arrow[old] for old, new in names.items()}}
        units = {names[old]: unit for old, unit in table.units.items()}
        keyed.append(type(table)(columns, units, table.line) if each else table)
    return keyed[0] if len(keyed) == 1 else type(keyed[0]).concatenate(keyed)
