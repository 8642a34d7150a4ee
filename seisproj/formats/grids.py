"""Reads a grid in whichever format a file has."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from seisproj.data import DataError, Grid
from seisproj.formats import netcdf, surfer
from seisproj.formats.columns import Columns, read_columns, split_title
from seisproj.formats.mapping import first_bytes
from seisproj.formats.node_tables import grid_of_rows


def read_grid(
    path: Path,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    length_unit: str | None = None,
) -> Grid:
    """NetCDF, a Surfer grid, or a table of nodes. `columns` names what a Surfer grid holds."""
    import pyarrow as pa

    head = first_bytes(path, 16)
    if netcdf.is_netcdf(head):
        return netcdf.read_netcdf(path, length_unit)
    if not surfer.is_surfer(head):
        return grid_of_rows(read_columns(path, columns, decimal), length_unit)
    titles = dict(map(split_title, columns or ("x", "y", "value")))
    if len(titles) != 3:
        raise DataError(f"{path}: for a Surfer grid, columns names its two axes and its values.")
    across, up, values = surfer.read_surfer(path)
    arrays = [one.ravel() for one in (*np.meshgrid(across, up, indexing="ij"), values)]
    table = pa.table([pa.array(one, from_pandas=True) for one in arrays], list(titles))
    units = {name: unit for name, unit in titles.items() if unit}
    return grid_of_rows(Columns(path, table, np.ones(values.size, dtype=int), units), length_unit)
