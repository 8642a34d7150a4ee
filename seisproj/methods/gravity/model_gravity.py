"""The gravity of a density model."""

from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.data.sampling import sample_surface
from seisproj.methods import (
    Context,
    DataError,
    Density,
    Field,
    Grid,
    Input,
    Length,
    Method,
    Table,
    nullable,
)
from seisproj.methods.gravity._trends import GRAVITY, fit_trend, require_gravity
from seisproj.methods.lithology._resolved import Resolved, resolved_nodes

_PAIRS_PER_PIECE = 5_000_000


class ModelGravity(Method):
    """The gravity anomaly of the resolved part of a density model, beside what was observed.

    Each node is an exact prism, with its density less the mean of the resolved nodes at its level.
    The prisms of a section never end across it. Nodes that are NULL or not resolved add nothing, so
    the field fades toward the model's edges: a trend is removed from both before they are compared.
    """

    citation = "Maercklin (2004, thesis), section 4.2.3; Nagy et al. (2000)"
    example = """
        model = "densities"
        stations = "bouguer"
        field = "bouguer"
    """

    model: Input[Grid] = Field(description="A section or a volume with `density`.")
    resolved: Resolved = None
    background: Density | None = Field(
        None, description="One density to take away. Default: the mean at each level."
    )
    stations: Input[Table] | None = Field(
        None, description="With `x`, `y`, and `z` or `elevation`. Default: above the model's nodes."
    )
    field: str | None = Field(None, description="Their column with the observed anomaly.")
    height: Length = Field(0.0, description="Of the stations above their z, or above the ground.")
    trend: int = Field(0, ge=0, le=5, description="The order of the trend; 0 is the mean.")
    extend: Length = Field(0.0, ge=0, description="Continue the model's sides outward by this.")

    def run(
        self, context: Context
    ) -> Annotated[
        Table,
        "The stations, with `gravity`; and with `field`, `observed`, `predicted` and `residual`.",
    ]:
        from seisproj.kernels import prisms

        model = self.model
        *plan, vertical = model.axes
        if (
            plan not in (["x"], ["x", "y"])
            or vertical not in ("z", "depth")
            or min(model.shape) < 2
        ):
            raise DataError("the model must be a section or a volume in depth.")
        density = np.where(
            resolved_nodes(model, self.resolved, "density"), model["density"], np.nan
        )
        sides, known = tuple(range(len(plan))), np.isfinite(density)
        mean = np.nansum(density, axis=sides) / np.maximum(known.sum(axis=sides), 1)
        contrast = np.where(
            known, density - (mean if self.background is None else self.background), 0
        )
        edges = [prisms.cell_edges(nodes) for nodes in model.axes.values()]
        for one in edges[:-1]:
            one[[0, -1]] += [-self.extend, self.extend]
        if vertical == "depth":
            edges[-1] = np.maximum(edges[-1], 0)
        corners, weights = prisms.mesh_corners(edges, contrast)

        table, points = self._stations(plan)
        pieces = np.array_split(
            np.arange(len(points)),
            min(len(points), 1 + len(points) * len(weights) // _PAIRS_PER_PIECE),
        )
        found = context.map(lambda rows: prisms.attraction(corners, weights, points[rows]), pieces)
        gravity = np.concatenate(list(found))
        context.measure("Nodes that count", 100 * known.mean(), "%")
        result = table.with_columns({"gravity": GRAVITY}, gravity=gravity)
        return self._compared(result, table[self.field], points, context) if self.field else result

    def _stations(self, plan: list[str]) -> tuple[Table, Array]:
        """The stations, and their places in the model's own coordinates."""
        model, table = self.model, self.stations
        if table is None:
            mesh = np.meshgrid(*(model[axis] for axis in plan), indexing="ij")
            at = {axis: nodes.ravel() for axis, nodes in zip(plan, mesh, strict=True)}
            table = Table(at, line=model.line)
        elif not len(table) or np.isnan(table.get("x", np.nan)).any():
            raise DataError(
                "each station needs an x. For latitudes, set origin or crs in [project]."
            )
        elif plan == ["x"] and model.line and "y" in table:
            at = {"x": model.line.project(table["x"], table["y"])[0]}
        else:
            at = {axis: table[axis].astype(float) for axis in plan}
        z = table.get("z", np.nan) if "z" in table else -table.get("elevation", np.nan)
        if "depth" in model.axes:
            z = np.zeros(len(table))
        z = np.where(np.isnan(z), sample_surface(model, line=None, **at), z)
        return table, np.column_stack([*at.values(), z - self.height])

    def _compared(self, table: Table, observed: Array, points: Array, context: Context) -> Table:
        observed = require_gravity(observed.astype(float), self.field or "")
        predicted, plan = table["gravity"], points[:, :-1].T
        predicted = predicted - fit_trend(predicted + 0 * observed, self.trend, *plan)
        observed = observed - fit_trend(observed, self.trend, *plan)
        residual = observed - predicted
        left = np.nanmean(residual**2)
        context.measure("RMS residual", np.sqrt(left), GRAVITY)
        context.measure(
            "Variance explained", 100 * (1 - left / max(np.nanmean(observed**2), 1e-30)), "%"
        )
        columns = {
            "observed": nullable(observed),
            "predicted": predicted,
            "residual": nullable(residual),
        }
        return table.with_columns(dict.fromkeys(columns, GRAVITY), **columns)
