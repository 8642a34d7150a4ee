"""New fields of a grid, from SQL."""

from typing import Annotated

import numpy as np
from pydantic import field_validator

from seisproj.data.quantities import parse_unit
from seisproj.methods import Context, DataError, Expression, Field, Grid, Input, Method


class EditGrid(Method):
    """Add or replace fields of a grid, each by an SQL expression over its axes and fields.

    Every expression sees the grid as it came in. Values are in SI.
    """

    example = """
        grid = "earth"
        set = { resistivity = "case when velocity > 3000 then 100 else 5 end" }
    """

    grid: Input[Grid] = Field(description="The grid.")
    set: dict[str, Expression] = Field(min_length=1, description="An expression for each field.")
    units: dict[str, str] = Field({}, description="The SI unit of a field with no standard name.")
    keep_others: bool = Field(True, description="Whether the other fields stay.")

    @field_validator("units")
    @classmethod
    def _are_si(cls, units: dict[str, str]) -> dict[str, str]:
        if others := [unit for unit in units.values() if parse_unit(unit).scale != 1]:
            raise ValueError(f'results are in SI, and "{others[0]}" is not.')
        return units

    def run(self, context: Context) -> Annotated[Grid, "The grid, with the new fields first."]:
        grid, rows, fields = self.grid, self.grid.rows(), {}
        for name, expression in self.set.items():
            if name in (*grid.axes, "map_x", "map_y"):
                raise DataError(f'"{name}" places the nodes, and cannot be set.')
            found = expression.evaluate(rows)
            values = (
                found.get("value", np.nan) if found.arrow["value"].null_count else found["value"]
            )
            if values.dtype == object or np.isnan(values).sum() > found.arrow["value"].null_count:
                raise DataError(f'"{expression.text}" must give a number or NULL at every node.')
            fields[name] = values.reshape(grid.shape)
        others = {n: v for n, v in grid.fields.items() if self.keep_others and n not in fields}
        return Grid(
            grid.axes,
            fields | others,
            grid.units | self.units,
            nullable={*grid.nullable, *fields},
            surface=grid.surface,
            line=grid.line,
        )
