"""Two models on one grid, and their cross-plot."""

from typing import Annotated, NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.data.sampling import sample, sample_surface
from seisproj.methods import Context, DataError, Field, Grid, GridSpec, Input, Method
from seisproj.methods.lithology._properties import from_plot, to_plot
from seisproj.methods.lithology._resolved import Resolved, resolved_nodes

_USUAL_NODES = {2: 200, 3: 60}


class Pairs(NamedTuple):
    main: Annotated[Grid, "The two fields, NULL wherever either is not resolved."]
    histogram: Annotated[Grid, "The `count` of nodes, on the two fields as axes."]


class PairModels(Method):
    """Sample two models onto one even grid, where both are resolved, and count the pairs of values.

    The grid is a section along the first model's line, or the second's if only that has one. Even
    nodes make the histogram a measure of area. A resistivity is interpolated and counted by its
    logarithm.
    """

    citation = "Maercklin (2004, thesis), section 7.4"
    example = """
        first = "tomo"
        second = "resistivities"
    """

    first: Input[Grid] = Field(description="A model in depth.")
    second: Input[Grid] = Field(description="Another.")
    first_field: str | None = Field(None, description="Default: the model's first.")
    second_field: str | None = Field(None, description="Default: the model's first.")
    first_resolved: Resolved = None
    second_resolved: Resolved = None
    grid: GridSpec = Field(default_factory=GridSpec, description="Default: where they overlap.")
    bins: int = Field(50, ge=2, le=1000, description="Along each axis of the histogram.")

    def run(self, context: Context) -> Pairs:
        models = self.first, self.second
        names = [
            n or next(iter(m.fields))
            for n, m in zip((self.first_field, self.second_field), models, strict=True)
        ]
        if any("time" in model.axes for model in models):
            raise DataError("a model in time cannot be paired with one in depth; convert it first.")
        host = min(models, key=lambda model: ("x" not in model.axes, "y" in model.axes))
        if "x" not in host.axes:
            raise DataError("at least one of the models must be a section or a volume.")
        plan = [axis for axis in "xy" if axis in host.axes]
        extents = {axis: (host[axis][0], host[axis][-1]) for axis in plan} | {
            "z": _depth_range(host)
        }
        nodes = self._nodes(extents)
        # A first look finds the overlap, so that the default grid is spent on it.
        is_shared = np.isfinite(sum(self._sampled(host, nodes, names)))
        if not is_shared.any():
            spans = " and ".join(map(_extent, models))
            raise DataError(f"the resolved parts of the models do not overlap. They span {spans}.")
        within = zip(nodes.items(), np.nonzero(is_shared), strict=True)
        nodes = self._nodes({axis: (at[i.min()], at[i.max()]) for (axis, at), i in within})
        self._check_lines(host, nodes["x"], context)
        values = self._sampled(host, nodes, names)
        is_shared = np.isfinite(sum(values))
        if not is_shared.any():
            raise DataError("the grid has no node where both models are resolved. Make it finer.")
        for axis, at in nodes.items():
            if getattr(self.grid.step, axis) is None and len(at) > 1:
                context.used(f"grid.step.{axis}", float(at[1] - at[0]))

        units = [model.units.get(name, "") for model, name in zip(models, names, strict=True)]
        names = names if names[0] != names[1] else [f"first_{names[0]}", f"second_{names[1]}"]
        pairs = zip(names, values, units, strict=True)
        fields = {name: np.where(is_shared, from_plot(v, unit), np.nan) for name, v, unit in pairs}
        count, *edges = np.histogram2d(values[0][is_shared], values[1][is_shared], self.bins)
        centres = (
            from_plot((e[1:] + e[:-1]) / 2, unit) for e, unit in zip(edges, units, strict=True)
        )
        context.measure("Nodes in both", int(is_shared.sum()))
        mesh = dict(zip(plan, np.ix_(*(nodes[axis] for axis in plan)), strict=True))
        surface = None if host.surface is None else sample_surface(host, line=host.line, **mesh)
        named = dict(zip(names, units, strict=True))
        return Pairs(
            Grid(nodes, fields, named, nullable=fields, surface=surface, line=host.line),
            Grid(dict(zip(names, centres, strict=True)), {"count": count.astype(np.int64)}, named),
        )

    def _nodes(self, extents: dict[str, tuple[float, float]]) -> dict[str, Array]:
        longest = max(high - low for low, high in extents.values()) or 1.0
        steps = {
            a: (high - low or longest) / _USUAL_NODES[len(extents)]
            for a, (low, high) in extents.items()
        }
        steps["z"] *= 2
        return {a: self.grid.nodes(a, extents[a], float(f"{steps[a]:.1g}")) for a in extents}

    def _sampled(self, host: Grid, nodes: dict[str, Array], names: list[str]) -> list[Array]:
        *plan, z = np.ix_(*nodes.values())
        at = dict(zip(nodes, plan, strict=False))
        grounded = next((m for m in (host, self.first, self.second) if m.surface is not None), host)
        ground = sample_surface(grounded, line=host.line, **at)
        found = []
        conditions = (self.first_resolved, self.second_resolved)
        for model, name, condition in zip(
            (self.first, self.second), names, conditions, strict=True
        ):
            values = to_plot(model[name].astype(float), model.units.get(name, ""))
            masked = np.where(resolved_nodes(model, condition, name), values, np.nan)
            own = model.with_fields(None, [name], **{name: masked})
            found.append(sample(own, name, line=host.line, ground=ground, fill=False, z=z, **at))
        return found

    def _check_lines(self, host: Grid, x: Array, context: Context) -> None:
        other = self.second if host is self.first else self.first
        if host.line and other.line and "y" not in other.axes:
            apart = np.abs(other.line.project(*host.line.position(x))[1]).max()
            if apart > np.ptp(x) / 2:
                raise DataError(
                    f"the sections lie up to {apart:.0f} m apart, so they do not overlap."
                )
            if apart > np.ptp(x) / 20:
                context.warn(f"the sections lie up to {apart:.0f} m apart; one is projected.")


def _depth_range(model: Grid) -> tuple[float, float]:
    nodes = model["z" if "z" in model.axes else "depth"]
    return float(nodes[0]), float(nodes[-1])


def _extent(model: Grid) -> str:
    return ", ".join(f"{axis} {at[0]:g} to {at[-1]:g} m" for axis, at in model.axes.items())
