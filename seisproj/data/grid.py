"""Grids: named fields on named axes."""

from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np

from seisproj.data.arrays import Array, import_xarray
from seisproj.data.errors import DataError, suggestion
from seisproj.data.line import Line
from seisproj.data.table import Table, standard_unit
from seisproj.data.table import nullable as nullable_column


class Grid:
    """Fields whose dimensions follow the order of `axes`. Axes ascend, evenly or not.

    The axes of space are `x`, `y`, and either `z` (down from the datum) or `depth` (down from the
    ground). A model is the same all along an axis that it lacks.

    `surface` is z of the ground, on whichever of `x` and `y` the grid has. `line` places a section
    on the map. NaN is allowed only in the fields named in `nullable`, and is NULL in SQL.
    """

    def __init__(
        self,
        axes: Mapping[str, Array],
        fields: Mapping[str, Array],
        units: Mapping[str, str] | None = None,
        *,
        nullable: Collection[str] = (),
        surface: Array | None = None,
        line: Line | None = None,
    ) -> None:
        self.axes = {name: np.asarray(nodes) for name, nodes in axes.items()}
        self.fields = {name: np.asarray(values) for name, values in fields.items()}
        known = {n: (units or {}).get(n, standard_unit(n)) for n in [*self.axes, *self.fields]}
        self.units = {name: unit for name, unit in known.items() if unit}
        self.nullable = frozenset(nullable) & set(self.fields)
        self.surface = None if surface is None else np.asarray(surface, dtype=np.float64)
        self.line = line
        for name, nodes in self.axes.items():
            if nodes.ndim != 1 or not len(nodes) or not np.all(nodes[1:] > nodes[:-1]):
                raise ValueError(f'the nodes of axis "{name}" must ascend')
        for name, values in self.fields.items():
            if values.shape != self.shape:
                raise ValueError(f'"{name}" has shape {values.shape}, the axes {self.shape}')
        ground = tuple(len(nodes) for name, nodes in self.axes.items() if name in ("x", "y"))
        if self.surface is not None and self.surface.shape != ground:
            raise ValueError(f"the surface has shape {self.surface.shape}, the axes {ground}")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(nodes) for nodes in self.axes.values())

    def __contains__(self, name: str) -> bool:
        return name in self.fields or name in self.axes

    def __getitem__(self, name: str) -> Array:
        """A field, or the nodes of an axis."""
        if name not in self:
            known = [*self.fields, *self.axes]
            raise DataError(f'the grid has no "{name}"{suggestion(name, known)}')
        return self.fields[name] if name in self.fields else self.axes[name]

    def with_fields(
        self,
        units: Mapping[str, str] | None = None,
        nullable: Collection[str] = (),
        **fields: Array,
    ) -> Self:
        """This grid with fields added or replaced."""
        return type(self)(
            self.axes,
            {**self.fields, **fields},
            {**self.units, **(units or {})},
            nullable={*self.nullable, *nullable},
            surface=self.surface,
            line=self.line,
        )

    def rows(self, first: slice = slice(None)) -> Table:
        """A row per node, as SQL sees the grid; `first` selects along the first axis."""
        nodes = list(self.axes.values())
        mesh = np.meshgrid(nodes[0][first], *nodes[1:], indexing="ij")
        columns = {name: values.ravel() for name, values in zip(self.axes, mesh, strict=True)}
        for name, values in self.fields.items():
            flat = values[first].ravel()
            columns[name] = nullable_column(flat) if name in self.nullable else flat
        if self.line and "x" in self.axes:
            columns["map_x"], columns["map_y"] = self.line.position(columns["x"])
        return Table(columns, self.units, self.line)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset`, with units as attributes. It needs the "xarray" extra."""
        xarray, along = import_xarray(), {}
        if self.line and "x" in self.axes:
            along = dict(zip(("map_x", "map_y"), self.line.position(self["x"]), strict=True))

        def variable(dimensions: Any, name: str, values: Array) -> tuple[Any, ...]:
            unit = self.units.get(name, standard_unit(name))
            return dimensions, values, {"units": unit} if unit else {}

        coordinates = {name: variable(name, name, nodes) for name, nodes in self.axes.items()}
        coordinates |= {name: variable("x", name, values) for name, values in along.items()}
        if self.surface is not None:
            plan = [name for name in self.axes if name in ("x", "y")]
            coordinates["surface"] = variable(plan, "z", self.surface)
        fields = {name: variable(list(self.axes), name, v) for name, v in self.fields.items()}
        return xarray.Dataset(fields, coordinates)

    def __repr__(self) -> str:
        axes = " × ".join(f"{len(nodes)} {name}" for name, nodes in self.axes.items())
        return f"Grid({axes}: {', '.join(self.fields)})"
