"""Gives imported traces their positions, from their headers or from a geometry."""

from collections.abc import Callable, Sequence

import numpy as np

from seisproj.data import DataError, Geometry, Table
from seisproj.data.geometry import COORDINATES, OFFSET_COLUMNS
from seisproj.formats.positions import from_degrees
from seisproj.formats.records import Record
from seisproj.methods.context import Context
from seisproj.methods.geometry._attach import attach_geometry, with_offsets

_PLACES = ("source", "receiver", "midpoint")
_MAP_SIZED = 1e5


def into_frame(record: Record, context: Context, replaced: bool) -> None:
    """Turn a file's angles or map coordinates into the project's x and y.

    Coordinates that a geometry has `replaced` are only compared with it, so they may be dropped.
    """
    headers, frame = record.headers, context.frame
    for x, y in [(f"{place}_x", f"{place}_y") for place in _PLACES if f"{place}_x" in headers]:
        try:
            if record.geographic:
                headers[x], headers[y] = from_degrees(frame, headers[y], headers[x])
            elif frame.origin and min(np.abs(headers[n]).min() for n in (x, y)) > _MAP_SIZED:
                headers[x], headers[y] = frame.from_projected(headers[x], headers[y])
        except DataError as error:
            if not replaced:
                raise DataError(f"{record.path}: {error}") from None
            del headers[x], headers[y]


def from_headers(table: Table, records: Sequence[Record], context: Context) -> Table:
    """Offsets from the files' own coordinates, if every file has them."""
    doubts = [doubt for record in records for doubt in record.position_warnings]
    if doubts:
        more = sum(bool(record.position_warnings) for record in records) - 1
        for doubt in next(r.position_warnings for r in records if r.position_warnings):
            context.warn(doubt + (f" {more} more files have such faults." if more else ""))
    placed = [set(COORDINATES) <= set(record.headers) for record in records]
    if all(placed):
        if len(records) > 2 and not any(np.ptp(table[f"source_{a}"]) for a in "xy"):
            context.warn("every file puts its shot in one place. If it moved, declare a geometry.")
        binned = table.select("midpoint_x", "midpoint_y")
        kept = {n: binned[n] for n in binned.columns if not binned.arrow[n].null_count}
        return with_offsets(table).with_columns(None, **kept)
    partial = [
        n for n in (*COORDINATES, *OFFSET_COLUMNS) if n in table and table.arrow[n].null_count
    ]
    table = table.without(*partial)
    if "midpoint_x" not in table:
        context.warn(
            f"{records[placed.index(False)].path}: the headers do not place the shots and "
            "receivers. Declare a geometry for the steps that need positions."
        )
    return table


def from_geometry(
    table: Table, geometry: Geometry, place: Callable[[int], str], context: Context
) -> Table:
    """The declared positions, with a warning where the headers have others."""
    declared = attach_geometry(table, geometry, place)
    spread = declared["distance"]
    tolerance = max(0.02, 0.002 * float(spread.max()))
    for end in ("source", "receiver"):
        if f"{end}_x" not in table:
            continue
        moved = np.hypot(*(table[f"{end}_{a}"] - declared[f"{end}_{a}"] for a in "xy"))
        if (differs := moved > tolerance).any():
            row = int(np.nanargmax(moved))
            context.warn(
                f"{place(row)}: the headers put the {end} of shot {table['shot'][row]}, channel "
                f"{table['channel'][row]} {moved[row]:.4g} m from where the geometry does; "
                f"{differs.sum()} of {len(table)} traces differ. The geometry is used."
            )
    return declared
