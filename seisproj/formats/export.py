"""Writes any result to a file whose extension names the format."""

import io
import json
import math
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np

from seisproj.data import Data, DataError, Frame, Grid, Picks, Table, Traces
from seisproj.data.errors import suggestion
from seisproj.formats.columns import UNITS_KEY
from seisproj.formats.delimited import write_csv
from seisproj.formats.geojson import with_degrees, write_geojson
from seisproj.formats.netcdf import write_netcdf
from seisproj.formats.segy_writing import write_segy, write_su
from seisproj.formats.sgt import write_sgt
from seisproj.formats.surfer import write_surfer
from seisproj.formats.vtk import write_vtk

Writer = Callable[[Data, BinaryIO], None]
_NODES_AT_A_TIME = 1_000_000


def export(data: Data, path: Path, frame: Frame | None = None) -> None:
    """The file appears whole or not at all. As a table, traces and grids give their SQL rows.

    GeoJSON needs the `frame` that places x and y on the Earth.
    """
    suffix = path.suffix.lower()
    if suffix not in WRITERS:
        raise DataError(
            f'{path}: no format has the extension "{suffix}"{suggestion(suffix, WRITERS)}'
        )
    if suffix == ".geojson":
        data = with_degrees(Table.concatenate(list(_row_blocks(data))), frame or Frame())
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as stream:
            WRITERS[suffix](data, stream)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise DataError(f"{path}: cannot be written: {error.strerror or error}.") from None
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def as_text(stream: BinaryIO) -> Iterator[TextIO]:
    """The stream as UTF-8 with "\\n" line ends. It stays open afterwards."""
    text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
    try:
        yield text
    finally:
        text.detach()


def _row_blocks(data: Data) -> Iterator[Table]:
    if isinstance(data, Grid):
        step = max(1, _NODES_AT_A_TIME // math.prod(data.shape[1:]))
        yield from (data.rows(slice(at, at + step)) for at in range(0, data.shape[0], step))
    else:
        yield data.headers if isinstance(data, Traces) else data


def _csv(data: Data, stream: BinaryIO) -> None:
    with as_text(stream) as text:
        for number, table in enumerate(_row_blocks(data)):
            write_csv(table, text, header=not number)


def _parquet(data: Data, stream: BinaryIO) -> None:
    import pyarrow.parquet as pq

    blocks = _row_blocks(data)
    first = next(blocks)
    schema = first.arrow.schema.with_metadata({UNITS_KEY: json.dumps(first.units)})
    with pq.ParquetWriter(stream, schema, compression="zstd") as writer:
        writer.write_table(first.arrow)
        for table in blocks:
            writer.write_table(table.arrow)


def _sgt(data: Data, stream: BinaryIO) -> None:
    if not isinstance(data, Table):
        raise DataError("an .sgt file holds picks, and this result is not a table. Use .csv.")
    with as_text(stream) as text:
        write_sgt(Picks.from_table(data), text)


def _of_traces(write: Callable[[Traces, BinaryIO], None]) -> Writer:
    def writer(data: Data, stream: BinaryIO) -> None:
        if not isinstance(data, Traces):
            raise DataError(
                "this format holds traces, and the result has none. Use .csv or .parquet."
            )
        write(data, stream)

    return writer


def _of_grid(write: Callable[[Grid, BinaryIO], None]) -> Writer:
    def writer(data: Data, stream: BinaryIO) -> None:
        if not isinstance(data, Grid):
            raise DataError("this format holds a grid, and the result is not one. Use .csv.")
        write(data, stream)

    return writer


def _geojson(data: Data, stream: BinaryIO) -> None:
    with as_text(stream) as text:
        write_geojson(next(_row_blocks(data)), text)


def _surfer(grid: Grid, stream: BinaryIO) -> None:
    with as_text(stream) as text:
        write_surfer(grid, text)


def _xyz(grid: Grid, stream: BinaryIO) -> None:
    """Columns of numbers under a comment that names them, as GMT reads them. NULL is NaN."""
    names = [*grid.axes, *(n for n, values in grid.fields.items() if values.dtype.kind in "fiub")]
    stream.write(f"# {' '.join(names)}\n".encode())
    for table in _row_blocks(grid):
        np.savetxt(stream, np.column_stack([table[name].astype(float) for name in names]), "%.12g")


WRITERS: dict[str, Writer] = {
    ".geojson": _geojson,
    ".grd": _of_grid(_surfer),
    ".nc": _of_grid(write_netcdf),
    ".vtk": _of_grid(write_vtk),
    ".xyz": _of_grid(_xyz),
    ".csv": _csv,
    ".parquet": _parquet,
    ".sgt": _sgt,
    ".sgy": _of_traces(write_segy),
    ".segy": _of_traces(write_segy),
    ".su": _of_traces(write_su),
}
