"""Gives any table with `shot` and `channel` the positions that a geometry declares."""

from collections.abc import Callable

import numpy as np

from seisproj.data import Array, DataError, Geometry, Table
from seisproj.data.errors import listing
from seisproj.data.geometry import offset_columns, positions

# These describe a recording, and not a place.
RECORDING_COLUMNS = ("file", "start_time")
_ENDS = ("source", "receiver")


def station_rows(table: Table, geometry: Geometry) -> tuple[Array, Array]:
    """For each row, that of its source and of its receiver in the geometry; -1 if it has none."""
    shot, channel = table["shot"], table["channel"]
    is_source = geometry["role"] == "source"
    has_shot = ~np.isnan(geometry["shot"].astype(float))
    shots, channels = geometry.get("shot", 0), geometry.get("channel", 0)
    sources = _find([shot], [shots], is_source)
    fixed = _find([channel], [channels], ~is_source & ~has_shot)
    rolled = _find([shot, channel], [shots, channels], ~is_source & has_shot)
    return sources, np.where(rolled >= 0, rolled, fixed)


def attach_geometry(
    table: Table, geometry: Geometry, place: Callable[[int], str] | None = None
) -> Table:
    """The table with coordinates, offsets, and the geometry's other columns.

    A column that both sources and receivers have gets the prefix `source_` or `receiver_`, as
    `depth` always does. `place` names the origin of a row, for the message about a missing one.
    """
    found = station_rows(table, geometry)
    stations = (geometry.sources, geometry.receivers)
    for rows, key, listed in zip(found, ("shot", "channel"), stations, strict=True):
        if (rows < 0).any():
            row = int(np.argmax(rows < 0))
            of_shot = f" of shot {table['shot'][row]}" if key == "channel" else ""
            raise DataError(
                f"{place(row) + ': ' if place else ''}{key} {table[key][row]}{of_shot} is not in "
                f"the geometry. It lacks {key}s {listing(np.unique(table[key][rows < 0]))}, and "
                f"has {listing(np.unique(listed[key]).astype(int))}. Add them, or renumber."
            )
    skipped = ("role", "shot", "channel", *RECORDING_COLUMNS)
    filled = [
        [n for n in part.columns if n not in skipped and part.arrow[n].null_count < len(part)]
        for part in stations
    ]
    columns, units = {}, {}
    for end, rows, names in zip(_ENDS, found, filled, strict=True):
        for name in names:
            shared = name == "depth" or all(name in each for each in filled)
            taken = name in ("time", "error", "trace", "distance", "quality", "origin")
            title = f"{end}_{name}" if shared or taken else name
            columns[title] = geometry.arrow[name].take(rows)
            if name in geometry.units:
                units[title] = geometry.units[name]
    stale = [name for end in _ENDS if (name := f"{end}_depth") not in columns]
    return with_offsets(table.without(*stale).with_columns(units, **columns))


def with_offsets(table: Table) -> Table:
    """The table with the midpoints and offsets that follow from its coordinates."""
    offsets = offset_columns(positions(table, "source"), positions(table, "receiver"))
    return table.with_columns(None, **offsets)


def _find(wanted: list[Array], known: list[Array], among: Array) -> Array:
    rows = np.flatnonzero(among)
    if not len(rows):
        return np.full(len(wanted[0]), -1)
    codes = np.zeros(len(rows) + len(wanted[0]), dtype=np.int64)
    for asked, listed in zip(wanted, known, strict=True):
        values, ranks = np.unique(np.r_[listed[rows], asked], return_inverse=True)
        codes = codes * len(values) + ranks
    order = np.argsort(codes[: len(rows)], kind="stable")
    at = order[np.searchsorted(codes[order], codes[len(rows) :]).clip(max=len(rows) - 1)]
    return np.where(codes[at] == codes[len(rows) :], rows[at], -1)
