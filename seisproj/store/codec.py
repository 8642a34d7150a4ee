"""Each kind of data as Parquet and `.npy` files, and back."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from seisproj.data import Array, Axis, Data, DataError, Geometry, Grid, Line, Picks, Table, Traces
from seisproj.data.samples import FileSamples, Samples

_METADATA = b"seisproj"
_TABLES: dict[str, type[Table]] = {"picks": Picks, "geometry": Geometry, "table": Table}
_NODES_PER_GROUP = 2**20


def kind_of(data: Data) -> str:
    kinds = {**_TABLES, "grid": Grid, "traces": Traces}
    return next(name for name, kind in kinds.items() if isinstance(data, kind))


def summary_of(data: Data) -> str:
    """The size of a result, in words."""
    if isinstance(data, Traces):
        return f"{len(data):,} traces × {data.axis.count:,} samples"
    if isinstance(data, Grid):
        return " × ".join(f"{len(nodes):,} {name}" for name, nodes in data.axes.items())
    return f"{len(data):,} {'picks' if isinstance(data, Picks) else 'row' + 's' * (len(data) != 1)}"


def write_table(data: Data, path: Path) -> tuple[int, list[str]]:
    """Write the rows that SQL sees, with what else describes the data. Returns their shape."""
    about: dict[str, Any] = {"kind": kind_of(data), "line": data.line and asdict(data.line)}
    blocks: Iterable[Table]
    if isinstance(data, Grid):
        about["axes"] = [[name, n.dtype.str, n.tolist()] for name, n in data.axes.items()]
        about["fields"], about["nullable"] = list(data.fields), sorted(data.nullable)
        about["units"] = data.units
        about["surface"] = None if data.surface is None else data.surface.tolist()
        if data.surface is not None and not np.isfinite(data.surface).all():
            raise DataError("the grid's surface is not finite everywhere.")
        step = max(1, _NODES_PER_GROUP // int(np.prod(data.shape[1:])))
        blocks = (data.rows(slice(i, i + step)) for i in range(0, data.shape[0], step))
    else:
        table = data.headers if isinstance(data, Traces) else data
        about["units"], blocks = table.units, [table]
        if isinstance(data, Traces):
            about["axis"] = asdict(data.axis)

    writer, length = None, 0
    try:
        for block in blocks:
            _require_finite(block, length)
            arrow = block.arrow.combine_chunks()
            if writer is None:
                metadata = {_METADATA: json.dumps(about, sort_keys=True)}
                schema = pa.schema([(f.name, f.type) for f in arrow.schema], metadata)
                writer = pq.ParquetWriter(path, schema, use_dictionary=False)
            writer.write_table(arrow.cast(schema))
            length += len(block)
    finally:
        if writer is not None:
            writer.close()
    return length, schema.names


def _require_finite(table: Table, first_row: int) -> None:
    if not table.columns:
        raise DataError("the result has no columns.")
    for name, column in zip(table.columns, table.arrow.columns, strict=True):
        if pa.types.is_nested(column.type) and not all(map(_is_finite, column.chunks)):
            raise DataError(
                f'a list or struct in column "{name}" is not finite, and a result may hold no NaN '
                "or infinity. Look for a division by zero or the like."
            )
        if (
            pa.types.is_floating(column.type)
            and (row := pc.index(pc.is_finite(column), False).as_py()) >= 0
        ):
            raise DataError(
                f'column "{name}" is {column[row]} in row {first_row + row + 1}, and a result may '
                "hold no NaN or infinity. Look for a division by zero or the like; for a value "
                "that is unknown use NULL, by nullif() in SQL or nullable() in a method."
            )


def _is_finite(values: pa.Array) -> bool:
    kind = values.type
    if pa.types.is_struct(kind):
        return all(map(_is_finite, values.flatten()))
    if pa.types.is_map(kind):
        return _is_finite(values.keys) and _is_finite(values.items)
    if hasattr(values, "flatten"):
        return _is_finite(values.flatten())
    return not pa.types.is_floating(kind) or pc.all(pc.is_finite(values)).as_py() is not False


def require_finite_samples(values: Array, rows: Array) -> None:
    """Raise DataError if any of these traces has NaN or infinity."""
    if values.size and not (np.isfinite(values.min()) and np.isfinite(values.max())):
        trace, sample = np.argwhere(~np.isfinite(values))[0]
        raise DataError(
            f"sample {sample} of trace {rows[trace]} is {values[trace, sample]}, and a result may "
            "hold no NaN or infinity. Look for a division by zero, or a gain that overflows."
        )


def read(table: Path, samples: Samples | Path | None = None, rows: Path | None = None) -> Data:
    """The data in a Parquet file. Without `samples`, traces are read as their headers alone."""
    with pq.ParquetFile(table) as file:
        about = json.loads(file.schema_arrow.metadata[_METADATA])
        line = about["line"] and Line.from_json(about["line"])
        if about["kind"] == "grid":
            return _read_grid(file, about, line)
        arrow = file.read(use_threads=False).replace_schema_metadata().combine_chunks()
    data = _TABLES.get(about["kind"], Table)(arrow, about["units"], line)
    if samples is None:
        return data
    if isinstance(samples, Path):
        samples = FileSamples(samples)
        # Once it is mapped, the file stays readable even if a later `clean` drops it.
        _ = samples.array
    return Traces(samples, Axis(**about["axis"]), data, line, np.load(rows) if rows else None)


def _read_grid(file: pq.ParquetFile, about: dict[str, Any], line: Line | None) -> Grid:
    axes = {name: np.array(nodes, dtype=kind) for name, kind, nodes in about["axes"]}
    shape = [len(nodes) for nodes in axes.values()]
    columns = file.read(about["fields"], use_threads=False)
    fields = {name: np.array(columns[name].to_numpy()).reshape(shape) for name in about["fields"]}
    surface = None if about["surface"] is None else np.array(about["surface"])
    return Grid(
        axes, fields, about["units"], nullable=about["nullable"], surface=surface, line=line
    )
