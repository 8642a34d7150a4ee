"""Classes of a cross-plot, counted and mapped back."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, Grid, Input, Table, nullable
from seisproj.methods.interpretation._base import Interpretation
from seisproj.methods.lithology._properties import from_plot, to_plot


class Classified(NamedTuple):
    main: Annotated[Grid, "The number of each node's `class`, from 1; NULL if it is in none."]
    members: Annotated[
        Table, "For each `class`: its `name`, `nodes`, `share`, and the mean of both properties."
    ]


class Classes(Interpretation):
    """A division of the cross-plot of two properties."""

    on: Input[Grid] = Field(description="The result of `pair_models`, or any grid with two fields.")

    @property
    def properties(self) -> list[tuple[str, str]]:
        """The name and the unit of the two fields."""
        if len(self.on.fields) < 2:
            raise DataError("classes need a grid with two fields; make one with pair_models.")
        return [(name, self.on.units.get(name, "")) for name in list(self.on.fields)[:2]]

    def cross_plot(self) -> tuple[Array, Array]:
        """Which nodes have both properties, and a row for each on the scales of the plot."""
        both = np.stack(
            [to_plot(self.on[name].astype(float), unit) for name, unit in self.properties], -1
        )
        is_known = np.isfinite(both).all(axis=-1)
        if not is_known.any():
            raise DataError("no node has both properties.")
        return is_known, both[is_known]

    def classified(self, labels: Array, names: Sequence[str], context: Context) -> Classified:
        """From the class of each row of the cross-plot, counted from 1, with 0 for none."""
        (is_known, points), grid = self.cross_plot(), self.on
        numbers = np.full(grid.shape, np.nan)
        numbers[is_known] = np.where(labels > 0, labels, np.nan)
        counts = np.bincount(labels, minlength=len(names) + 1)[1:]
        columns = {"class": np.arange(1, len(names) + 1), "name": list(names), "nodes": counts}
        columns["share"] = counts / len(labels)
        for values, (name, unit) in zip(points.T, self.properties, strict=True):
            sums = np.bincount(labels, values, len(names) + 1)[1:]
            columns[name] = nullable(from_plot(sums / np.where(counts, counts, np.nan), unit))
        for name in np.array(names)[counts == 0]:
            context.warn(f'no node falls in the class "{name}".')
        context.measure("Nodes in a class", 100 * float(np.mean(labels > 0)), "%")
        return Classified(
            Grid(
                grid.axes,
                {"class": numbers},
                nullable=["class"],
                surface=grid.surface,
                line=grid.line,
            ),
            self.signed(Table(columns, dict(self.properties)), context),
        )
