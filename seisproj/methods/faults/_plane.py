"""A fault's points, and the plane through them."""

from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, Input, Length, Line, Table, nullable
from seisproj.methods.interpretation._base import (
    Interpretation,
    by_line,
    knows_the_map,
    level_of,
    on_map,
    same_level,
)

MappedTrace = Annotated[
    Annotated[list[tuple[Length, Length]], Field(min_length=2)] | Input[Table] | None,
    Field(description="The fault as mapped at the surface: [x, y] vertices, or a table of them."),
]
_ANGLES = dict.fromkeys(("strike", "dip", "dip_direction"), "deg")


class Fault(NamedTuple):
    main: Annotated[
        Table,
        "Its points: `x` (and `y`, if not on a section), `z` or `time`, `map_x`, `map_y`, `stick`, "
        "`author`, `confidence` and `note`.",
    ]
    plane: Annotated[
        Table,
        "One row: the middle's place, `top`, `base`, `strike`, `dip`, `dip_direction`, `scatter`, "
        "`distance` to the right of the mapped trace, and `throw`.",
    ]


class FaultKind(Interpretation):
    """The keys that every kind of fault has."""

    uses_frame: ClassVar[bool] = True

    mapped_trace: MappedTrace = None
    horizon: Input[Table] | None = Field(
        None, description="One that it offsets, for the throw: how much lower it is at greater x."
    )

    def fault(self, points: Table, context: Context) -> Fault:
        plane = describe_plane(points, trace_line(self.mapped_trace), context)
        unit = "s" if level_of(points) == "time" else "m"
        throw = np.nan if self.horizon is None else _throw(points, self.horizon)
        plane = plane.with_columns({"throw": unit}, throw=nullable(np.array([throw])))
        for name in ("x", "strike", "dip", "scatter", "distance", "throw"):
            if np.isfinite(value := plane[name][0]) and (name != "x" or "y" not in points):
                label = "apparent dip" if name == "dip" and "y" not in points else name
                context.measure(
                    label if name == "x" else label.capitalize(), value, plane.units[name]
                )
        return Fault(self.signed(points, context), plane)


def trace_line(trace: list[tuple[float, float]] | Table | None) -> Line | None:
    if not isinstance(trace, Table):
        return None if trace is None else Line.through(*np.array(trace).T)
    if len(trace) < 2 or ("feature" in trace and len(set(trace["feature"])) > 1):
        raise DataError("the mapped trace must be one line. Select its feature with an sql step.")
    return Line.through(*on_map(trace))


def describe_plane(
    points: Table, trace: Line | None, context: Context, z: float | None = None
) -> Table:
    """The best plane through a fault's points, at its middle or at the level `z`.

    On one section the dip is the apparent one, and there is no strike. In time there is no dip.
    The strike has the dip to its right. Distances across the plane are horizontal.
    """
    level, plan = points[level_of(points)].astype(float), np.column_stack(on_map(points))
    middle, centre = level.mean(), plan.mean(axis=0)
    # How the fault moves on the map for each step down, and what is left: its run along the strike.
    down = level - middle
    lean = down @ (plan - centre) / (down @ down) if down.any() else np.zeros(2)
    rest = plan - centre - np.outer(down, lean)
    is_section = "y" not in points and len(by_line(points)) == 1
    size, along = np.linalg.svd(rest, full_matrices=False)[1:]
    has_strike = not is_section and size[0] > max(3 * size[-1], 1e-6 * (np.ptp(plan) + 1))
    strike = dip = direction = np.nan
    if has_strike:
        right = np.array([along[0, 1], -along[0, 0]])
        right *= -1 if lean @ right < -1e-9 or (abs(lean @ right) <= 1e-9 and right[0] < 0) else 1
        lean, rest = (lean @ right) * right, rest @ right
        direction = (np.degrees(np.arctan2(*right)) + context.frame.north(*centre)) % 360
        strike = (direction - 90) % 360
    elif np.linalg.norm(lean) > 1e-9:
        direction = (np.degrees(np.arctan2(*lean)) + context.frame.north(*centre)) % 360
    if level_of(points) == "z" and down.any():
        dip = np.degrees(np.arctan2(1, np.linalg.norm(lean)))
    at = middle if z is None else z
    centre = centre + (at - middle) * lean
    x = (
        centre[0]
        if not is_section
        else points["x"].mean() + (at - middle) * _slope(level, points["x"])
    )
    columns = {"x": x, level_of(points): at, "map_x": centre[0], "map_y": centre[1]}
    columns |= {"top": level.min(), "base": level.max(), "strike": strike, "dip": dip}
    columns |= {"dip_direction": direction, "scatter": np.sqrt(np.sum(rest**2) / len(level))}
    columns["distance"] = -float(trace.project(centre[0], centre[1])[1]) if trace else np.nan
    unit = "s" if level_of(points) == "time" else "m"
    units = _ANGLES | {"top": unit, "base": unit, "scatter": "m"}
    return Table(
        {name: nullable(np.array([value], dtype=float)) for name, value in columns.items()}, units
    )


def _slope(x: Array, y: Array) -> float:
    spread = x - x.mean()
    return float(spread @ y / (spread @ spread)) if spread.any() else 0.0


def _throw(fault: Table, horizon: Table) -> float:
    """The horizon's trend on each side, followed to the fault. What lies nearest is left out."""
    name = same_level({"the fault": fault, "the horizon": horizon})
    level, own = horizon[name].astype(float), fault[name].astype(float)
    if "y" in fault or "y" in horizon:
        plan, places = np.column_stack(on_map(fault)), np.column_stack(on_map(horizon))
        if "y" not in fault:
            raise DataError(
                "a fault on one section gives a throw only for a horizon on that section."
            )
        lean = np.array([_slope(own, one) for one in plan.T])
        run = plan - plan.mean(axis=0) - np.outer(own - own.mean(), lean)
        size = np.linalg.svd(run, compute_uv=False)
        if size[0] > max(3 * size[-1], 1e-6 * (np.ptp(plan) + 1)):
            along = Line.direction(run)
            right = Line.direction(np.array([[along[1], -along[0]]]))
        elif np.linalg.norm(lean) > 1e-9:
            right = Line.direction(lean[None])
        else:
            raise DataError("the fault has neither strike nor lean to tell its sides. Add a stick.")
        x, across = plan @ right, places @ right
    else:
        if "line" in horizon and len(set(horizon["line"])) > 1:
            raise DataError("the horizon lies on several lines. Select that of the fault first.")
        x, across = fault["x"], horizon["x"]
        if fault.line and fault.line != horizon.line and knows_the_map(horizon):
            across = fault.line.project(*on_map(horizon))[0]
    beyond = across - (x.mean() + _slope(own, x) * (level - own.mean()))
    ends = []
    for side, word in ((-1, "before"), (1, "beyond")):
        away = side * beyond
        if not (away > 0).any():
            raise DataError(f"the horizon has no point {word} the fault, so it shows no throw.")
        far = away.max()
        # A fault drags a horizon beside it, and a tomogram smears its step.
        near = (away > 0.2 * far) & (away <= 0.6 * far) if (away > 0).sum() >= 10 else away > 0
        near = near if near.any() else away > 0
        slope = _slope(across[near], level[near])
        meeting = x.mean() + _slope(own, x) * (level[near][np.argmin(away[near])] - own.mean())
        ends.append(level[near].mean() + slope * (meeting - across[near].mean()))
    return float(ends[1] - ends[0])
