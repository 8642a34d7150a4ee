"""The tables with required columns: geometries and picks."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from seisproj.data.arrays import Array
from seisproj.data.line import Line
from seisproj.data.table import Table

COORDINATES = tuple(f"{end}_{axis}" for end in ("source", "receiver") for axis in "xyz")
OFFSET_COLUMNS = ("midpoint_x", "midpoint_y", "distance", "signed_offset")


class Geometry(Table):
    """Where each shot and channel stood: a row per station, with `role` "source" or "receiver".

    A source row has `shot` and a receiver row has `channel`. A receiver row that also has `shot`
    holds for that shot alone, which is how a rolling spread or a streamer is described.
    """

    required = ("role", "shot", "channel", "x", "y", "z")

    @property
    def sources(self) -> Table:
        return self.take(self["role"] == "source").without("role", "channel")

    @property
    def receivers(self) -> Table:
        return self.take(self["role"] == "receiver").without("role")


class Picks(Table):
    """Arrival times, a row per pick, with the keys and coordinates of its trace.

    The standard columns that are not required are `error` (one standard deviation, NULL where it
    is not known), `quality` (0 to 1), `phase` and `origin`.
    """

    required = (*COORDINATES, "time")
    column_units: ClassVar[Mapping[str, str]] = {"error": "s"}


def positions(table: Table, end: str) -> Array:
    """The (x, y, z) of the "source" or the "receiver" of every row, with shape (rows, 3)."""
    return np.column_stack([table[f"{end}_{axis}"] for axis in "xyz"]).astype(np.float64)


def offset_columns(source: Array, receiver: Array) -> dict[str, Array]:
    """The columns that follow from the positions, which have shape (rows, 3).

    `distance` is horizontal. `signed_offset` is the same, negative where the receiver lies behind
    the source in the survey's main direction.
    """
    across = receiver[:, :2] - source[:, :2]
    distance = np.hypot(across[:, 0], across[:, 1])
    sign = np.where(across @ Line.direction(across) < 0, -1.0, 1.0)
    return {
        "midpoint_x": (source[:, 0] + receiver[:, 0]) / 2,
        "midpoint_y": (source[:, 1] + receiver[:, 1]) / 2,
        "distance": distance,
        "signed_offset": sign * distance,
    }
