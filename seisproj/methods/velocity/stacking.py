"""Stacking velocities along a line."""

import itertools
from typing import Annotated, Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from seisproj.data import Array
from seisproj.methods import (
    Context,
    DataError,
    Field,
    File,
    Grid,
    Length,
    Method,
    Parameters,
    Range,
    Table,
    Time,
)
from seisproj.methods.reading._text import ColumnNames, DecimalMark
from seisproj.methods.velocity._model import PVelocity, plausible

_ONE_PLACE: dict[str, Any] = {"x-shorthand": {"type": ["string", "number"]}}


class VelocityFunction(Parameters):
    """Stacking velocity against time, at one place or all along a stretch of the line."""

    cmp: Range[int] | None = Field(
        None, description="A CMP number, or a first and a last.", json_schema_extra=_ONE_PLACE
    )
    x: Range[Length] | None = Field(
        None, description="Or a distance along the line, or two.", json_schema_extra=_ONE_PLACE
    )
    time: list[Time] = Field(min_length=1, description="Increasing two-way times.")
    velocity: list[PVelocity] = Field(description="The velocity at each.")

    @field_validator("cmp", "x", mode="before")
    @classmethod
    def _one_place(cls, given: Any) -> Any:
        return given if given is None or isinstance(given, list | tuple) else [given, given]

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.time) != len(self.velocity):
            raise ValueError(
                f"there are {len(self.time)} times but {len(self.velocity)} velocities."
            )
        if np.any(np.diff(self.time) <= 0):
            raise ValueError("the times must increase.")
        return self


class Stacking(Method):
    """Stacking velocities: functions of two-way time at places along a line.

    Velocity is linear between times and between places, and constant beyond them. A file has a row
    for each pair, with `time`, `velocity`, and `cmp` or `x` unless one function serves everywhere.
    """

    citation = "Maercklin (2004, thesis), table 5.1"
    example = """
        functions = [
            { cmp = [1, 180], time = ["0.1 s", "0.4 s"], velocity = ["1.4 km/s", "2.4 km/s"] },
            { cmp = [220, 399], time = ["0.1 s", "0.4 s"], velocity = ["1.3 km/s", "2.4 km/s"] },
        ]
    """

    functions: list[VelocityFunction] = Field([], description="The functions, written out.")
    file: File | None = Field(None, description="Or a table of them.")
    columns: ColumnNames = None
    decimal: DecimalMark = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.functions) == (self.file is not None):
            raise ValueError("give either functions or a file.")
        placed = {(f.cmp is not None, f.x is not None) for f in self.functions}
        if len(self.functions) > 1 and placed not in ({(True, False)}, {(False, True)}):
            raise ValueError("give every function a cmp, or give every one an x.")
        stretches = sorted(ends for f in self.functions if (ends := f.cmp or f.x))
        for before, after in itertools.pairwise(stretches):
            if after[0] <= before[1]:
                raise ValueError(f"two functions both cover {after[0]:g}; keep them apart.")
        return self

    def run(self, context: Context) -> Annotated[Grid, "`velocity` on `time`, and `cmp` or `x`."]:
        return plausible(stacking_grid(self._read() if self.file else self._written()), context)

    def _written(self) -> Table:
        tables = []
        for function in self.functions:
            pairs = Table({"time": function.time, "velocity": function.velocity})
            key, ends = ("cmp", function.cmp) if function.cmp else ("x", function.x)
            tables += [pairs.with_columns(None, **{key: e}) for e in set(ends)] if ends else [pairs]
        return Table.concatenate(tables)

    def _read(self) -> Table:
        from seisproj.formats.columns import read_columns

        assert self.file is not None
        rows = read_columns(self.file, self.columns, self.decimal)
        rows = rows.renamed({"cmp": "cdp", "time": "t t0 twt", "velocity": "v vp vnmo vrms vstack"})
        columns = {"time": rows.numbers("time", "s"), "velocity": rows.numbers("velocity", "m/s")}
        if not len(rows):
            raise DataError(f"{self.file}: the file lists no velocities.")
        if (latest := columns["time"].max()) > 60:
            raise DataError(
                f"{rows.place(int(columns['time'].argmax()))}: a time of {latest:g} s "
                'is too long. If these are milliseconds, title the column "time (ms)".'
            )
        if "cmp" in rows or "x" in rows:
            columns |= (
                {"cmp": rows.integers("cmp")} if "cmp" in rows else {"x": rows.numbers("x", "m")}
            )
        table = Table(columns)
        for same in table.groups(*(name for name in columns if name != "velocity")):
            if len(same) > 1:
                raise DataError(
                    f"{rows.place(same[1])}: this place and time are already on line "
                    f"{rows.lines[same[0]]}. Keep one of them."
                )
        return table


def stacking_grid(pairs: Table) -> Grid:
    """Rows of `time` and `velocity`, with `cmp` or `x`, as a grid that interpolates to the same."""
    times = np.unique(pairs["time"])

    def function(rows: Array) -> Array:
        rows = rows[np.argsort(pairs["time"][rows])]
        return np.interp(times, pairs["time"][rows], pairs["velocity"][rows])

    key = next((name for name in ("cmp", "x") if name in pairs), None)
    if key is None:
        return Grid({"time": times}, {"velocity": function(np.arange(len(pairs)))})
    velocity = np.array([function(rows) for rows in pairs.groups(key)])
    return Grid(
        {key: np.unique(pairs[key]), "time": times}, {"velocity": velocity}, line=pairs.line
    )
