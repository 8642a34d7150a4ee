"""What the two reflection tomographies share: parameters, stages, rejection and the verdict."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.data.errors import listing
from seisproj.data.sampling import sample, sample_surface
from seisproj.methods import (
    Context,
    DataError,
    Field,
    Grid,
    GridSpec,
    Input,
    Method,
    Range,
    Table,
    Velocity,
    nullable,
)
from seisproj.methods.reflection_tomography._constraints import constraints

if TYPE_CHECKING:
    from seisproj.kernels.gauss_newton import Inversion, Response
    from seisproj.kernels.paraxial import Located
    from seisproj.kernels.splines import Knots, Surface

Speed = Annotated[Velocity, Field(gt=0)]
FEWEST_PICKS = 20
# Beyond this median misfit, as a share of the stacking velocity, a model that does not fit its
# picks to their errors is refused.
WORST_MISFIT = 0.04
# A pick that no ray fits counts as an outlier of this many errors, so that losing it never pays.
_LOST = 30.0
_MOST_NODES, _MOST_DENSE = 100_000, 2e7
_FINER, _LEAST_SMOOTHING = 10, 0.1
_SLOWER = "Rays turn or leave it: make the start model slower, or the grid deeper."


class Tomogram(NamedTuple):
    main: Annotated[Grid, "`velocity`, and `coverage`: how many picks depend on each place"]
    picks: Annotated[
        Table,
        "each pick within the grid: its reflector's `x`, `z` and `dip`, the `observed` and "
        "`predicted` datum, its `misfit` in errors, and whether it was `used`",
    ]
    iterations: Annotated[
        Table, "`chi`, `smoothing`, `roughness` and `picks` at each `iteration` of each `stage`"
    ]


@dataclass(frozen=True)
class Data:
    """Picks as the ray tracer takes them. The datum is proportional to 1 / stacking velocity².

    `ends` holds the x and z of every ray's end at the surface, and `time` is one-way.
    """

    rays: Array
    observed: Array
    errors: Array
    ends: tuple[Array, Array]
    time: Array
    unit: str


def require_columns(picks: Table, names: tuple[str, ...], source: str) -> None:
    if missing := [name for name in names if name not in picks]:
        raise DataError(f"the picks have no {listing(missing)}. Name a {source} step.")
    if len(picks) < FEWEST_PICKS:
        raise DataError(
            f"{len(picks)} picks are too few for a velocity model; it needs {FEWEST_PICKS}. Lower "
            f"the thresholds or the spacing of {source}."
        )
    for name in names:
        values = picks[name].astype(float)
        is_bad = ~np.isfinite(values) | ((values <= 0) & (name in ("time", "tau", "m_nip")))
        if is_bad.any():
            raise DataError(
                f"pick {np.argmax(is_bad) + 1} has a {name} of {values[is_bad][0]:g}. Remove such "
                "rows with a sql step."
            )


def response(found: "Located", observed: Array, errors: Array) -> "Response":
    """What the inversion loop needs of located picks."""
    from seisproj.kernels.gauss_newton import Response

    predicted = np.where(np.isnan(found.predicted), observed + _LOST * errors, found.predicted)
    is_small = np.prod(found.jacobian.shape) <= _MOST_DENSE
    return Response(predicted, found.jacobian.toarray if is_small else found.jacobian)


class ReflectionTomography(Method):
    """A B-spline velocity from picks of reflections."""

    picks: Input[Table] = Field(description="The picks.")
    start: Input[Grid] = Field(description="The start model, in depth. A gradient will do.")
    grid: GridSpec = Field(
        default_factory=GridSpec.model_construct,
        description="The nodes of the spline. Default: around the picks, 20 cells deep, and four "
        "times as wide as deep. The result is sampled on a finer grid.",
    )
    smoothing: float | None = Field(
        None,
        gt=0,
        description="Weight of the curvature. Default: lowered until the picks fit their errors, "
        "or until that stops paying.",
    )
    vertical_weight: float = Field(
        0.4, gt=0, description="Below 1, curvature in depth costs less than along the line."
    )
    lateral_damping: float = Field(
        1.0, ge=0, description="Weight, for each pick, against changes along the line."
    )
    water_bottom: Input[Table] | None = Field(
        None, description="A horizon in time or depth, above which `water_velocity` holds."
    )
    water_velocity: Speed = Field(1500.0, description="The velocity above `water_bottom`.")
    known: Input[Table] | None = Field(
        None,
        description="Velocities to keep, as from a well: `x`, `z`, `velocity` and perhaps "
        "`error`, which is otherwise 0.5%.",
    )
    velocity_range: Range[Speed] | None = Field(
        None, description="Limits. Default: from a third of the start's least to 8.5 km/s."
    )
    max_misfit: float = Field(
        4.0, ge=2, description="Picks that miss by more deviations are rejected between stages."
    )
    refinements: int = Field(
        0, ge=0, le=4, description="How often the node spacing is halved on the way to `grid`."
    )
    iterations: int = Field(30, ge=1, description="The most iterations of each stage.")

    @abstractmethod
    def data(self) -> Data:
        """The picks, checked."""

    @abstractmethod
    def locate(self, model: "Surface", rays: Array, near: "Located | None") -> "Located":
        """The reflector of each pick. `near` is where they were in a similar model."""

    def run(self, context: Context) -> Tomogram:
        from seisproj.kernels.splines import Surface

        data = self.data()
        if "time" in self.start.axes:
            raise DataError("the start model is in time. Convert it with dix, or name a gradient.")
        x, z = self._extent(data, context)
        ends = data.ends[0].reshape(-1, len(self.picks))
        if not (inside := np.all((ends >= x[0]) & (ends <= x[-1]), axis=0)).all():
            if inside.sum() < FEWEST_PICKS:
                raise DataError(
                    f"{np.sum(~inside)} of {len(inside)} picks lie outside the grid: they run from "
                    f"x = {ends.min():g} to {ends.max():g} m. Widen it."
                )
            context.measure("Picks outside the grid", int(np.sum(~inside)))
            return self.model_copy(update={"picks": self.picks.take(inside)}).run(context)
        start = self._start(x, z, data)
        limits = self.velocity_range or (
            float(start.min()) / 3,
            max(8500.0, 1.2 * float(start.max())),
        )
        if self.velocity_range is None:
            context.used("velocity_range", limits)
        used, values = np.ones(len(data.observed), bool), start
        history: list[dict[str, float]] = []
        smoothing = self.smoothing
        for stage, coarser in enumerate([*range(self.refinements, -1, -1), 0], start=1):
            knots = [_knots(nodes, 2**coarser) for nodes in (x, z)]
            reference, model = (Surface.fit(knots[0], knots[1], x, z, v) for v in (start, values))
            if stage == 1:
                first = self.locate(model, data.rays, None).predicted
                _require_most(np.isfinite(first), "can be located in the start model", _SLOWER)
            if stage > self.refinements + 1 and self.smoothing is None:
                smoothing = history[-1]["smoothing"]
            model, result = self._stage(model, reference, data, used, limits, smoothing)
            counts = {"stage": stage, "picks": int(used.sum())}
            history += [counts | step._asdict() for step in result.history]
            found, values = self.locate(model, data.rays, None), model.on_grid(x, z)
            misfit = (data.observed - found.predicted) / data.errors
            if stage <= self.refinements + 1:
                size = np.nan_to_num(np.abs(misfit), nan=np.inf)
                # Coarse nodes miss good picks too, so they reject only gross ones.
                used = size < self.max_misfit * 4**coarser * max(1.0, 1.4826 * np.median(size))
                _require_most(used, "fit any model that was found", "Check them for multiples.")
        used &= np.isfinite(misfit)
        seen = np.asarray((found.jacobian[used] != 0).sum(axis=0), dtype=float)
        coverage = replace(model, coefficients=seen.reshape(model.coefficients.shape))
        fields = {"velocity": values, "coverage": np.floor(coverage.on_grid(x, z))}
        # The splines reach two cells below the deepest reflector, but the rays do not.
        fields["coverage"] *= z <= _deepest(found, used, x, model.x.step)[:, None]
        published = Grid({"x": x, "z": z}, fields, line=self.picks.line)
        self._judge(context, data, found, used, result, published, limits)
        if self.smoothing is None:
            context.used("smoothing", history[-1]["smoothing"])
        columns = {"x": found.x, "z": found.z, "dip": found.dip, "predicted": found.predicted}
        picks = self.picks.with_columns(
            {"observed": data.unit, "predicted": data.unit, "surface_x": "m"},
            **({"surface_x": self.picks["x"]} if "x" in self.picks else {}),
            **{name: nullable(column) for name, column in columns.items()},
            observed=data.observed,
            misfit=nullable(misfit),
            used=used,
        )
        names = ("stage", "picks", "smoothing", "chi", "roughness", "outliers")
        steps = {name: np.array([row[name] for row in history]) for name in names}
        return Tomogram(published, picks, Table({"iteration": np.arange(len(history)), **steps}))

    def _extent(self, data: Data, context: Context) -> tuple[Array, Array]:
        """The published nodes, which are `_FINER` to a cell of the spline."""
        (x, z), deep = data.ends, 0.0
        for _ in range(50):
            at = {"x": np.median(x), "z": np.median(z) + deep, "ground": np.median(z)}
            deep += float(sample(self.start, line=self.picks.line, **at)) * data.time.max() / 50
        bottom = self.grid.z[1] if self.grid.z else z.max() + 1.3 * deep
        step = self.grid.step.z or float(f"{(bottom - z.min()) / 20:.2g}")
        across = self.grid.nodes("x", (x.min() - 4 * step, x.max() + 4 * step), 4 * step)
        down = self.grid.nodes("z", (z.min(), bottom), step)
        if min(len(across), len(down)) < 2 or len(across) * len(down) > _MOST_NODES:
            raise DataError(
                f"the spline would have {len(across)} by {len(down)} nodes. It needs two each way "
                f"and at most {_MOST_NODES:,} in all; `grid` sets its nodes, not the output's."
            )
        steps = {"x": float(across[1] - across[0]), "z": float(step)}
        if not (self.grid.x and self.grid.z and self.grid.step.x and self.grid.step.z):
            spans = {"x": across[[0, -1]].tolist(), "z": down[[0, -1]].tolist()}
            context.used("grid", {**spans, "step": steps})
        fine = [np.linspace(n[0], n[-1], _FINER * (len(n) - 1) + 1) for n in (across, down)]
        return fine[0], fine[1]

    def _start(self, x: Array, z: Array, data: Data) -> Array:
        order, line = np.argsort(data.ends[0]), self.picks.line
        ground = np.interp(x, data.ends[0][order], data.ends[1][order])[:, None]
        if self.start.surface is not None:
            ground = sample_surface(self.start, line=line, x=x[:, None])
        return sample(self.start, line=line, ground=ground, x=x[:, None], z=z)

    def _stage(
        self,
        model: "Surface",
        reference: "Surface",
        data: Data,
        used: Array,
        limits: tuple[float, float],
        smoothing: float | None,
    ) -> "tuple[Surface, Inversion]":
        from scipy import sparse

        from seisproj.kernels.gauss_newton import Penalty, invert

        rays, observed, errors = data.rays[used], data.observed[used], data.errors[used]
        shape, start = model.coefficients.shape, reference.coefficients.ravel()
        last: list[Located | None] = [None]

        def forward(values: Array) -> "Response":
            found = self.locate(replace(model, coefficients=values.reshape(shape)), rays, last[0])
            last[0] = found
            return response(found, observed, errors)

        # Scaled so that the smoothing is a pure number, whatever the size of the survey.
        depth, usual = model.z.end - model.z.start, np.median(np.abs(start))
        penalties = [
            Penalty(model.curvature(self.vertical_weight) * depth / usual, start),
            Penalty(sparse.eye_array(len(start)) / (3 * usual), start, fixed=True),
            # Curvature leaves a tilt free, and errors that run along an event would buy one.
            Penalty(
                model.slope() * np.sqrt(self.lateral_damping * len(rays)) / usual, start, fixed=True
            ),
            *constraints(model, self.known, self.water_bottom, self.water_velocity),
        ]

        def fit(first: Array, weight: float | None) -> "Inversion":
            return invert(
                forward,
                observed,
                errors,
                first,
                penalties,
                smoothing=weight,
                least_smoothing=_LEAST_SMOOTHING,
                bounds=limits,
                longest_step=0.5 * usual,
                iterations=self.iterations,
            )

        result = fit(model.coefficients.ravel(), smoothing)
        # A body such as salt pays only once the smoothing admits all of it, so look beyond a stall.
        while self.smoothing is None and result.outcome in ("stalled", "converged"):
            weight, chi = result.history[-1].smoothing / 10, result.history[-1].chi
            if weight < _LEAST_SMOOTHING * chi**2 or chi < 1.5:
                break
            rougher = fit(result.model, weight)
            if rougher.history[-1].chi > 0.75 * chi:
                break
            result = replace(rougher, history=result.history + rougher.history[1:])
        return replace(model, coefficients=result.model.reshape(shape)), result

    def _judge(
        self,
        context: Context,
        data: Data,
        found: "Located",
        used: Array,
        result: "Inversion",
        model: Grid,
        limits: tuple[float, float],
    ) -> None:
        _require_most(used, "fit the final model", "Check them for multiples.")
        miss = float(np.median(np.abs(found.predicted / data.observed - 1)[used])) / 2
        seen = model["velocity"][model["coverage"] > 0]
        held = np.mean((seen < 1.01 * limits[0]) | (seen > 0.99 * limits[1])) if seen.size else 1
        chi = result.history[-1].chi
        is_far = (miss > WORST_MISFIT and chi > 1.2) or (miss > WORST_MISFIT / 2 and chi > 5)
        if is_far or held > 0.1:
            raise DataError(
                f"the inversion diverged: it misses the picks' stacking velocities by {miss:.1%}, "
                f"and {held:.0%} of the model is held at a limit. Remove multiples and noise from "
                "the picks, widen `velocity_range`, or start from a nearer model."
            )
        context.measure("Picks used", f"{used.sum()} of {len(used)}")
        context.measure("Misfit in errors", chi)
        context.measure("Median misfit in stacking velocity", 100 * miss, "%")
        if result.outcome == "unfinished":
            context.warn("The iterations ran out before the model settled. Raise `iterations`.")
        if miss > WORST_MISFIT / 2:
            context.warn(f"The picks scatter by {miss:.1%} in velocity, so trust only the trend.")
        if chi > 2:
            context.warn(
                f"The picks are missed by {chi:.1f} times their errors. A smooth model may not "
                "suit this ground: look at the image gathers, and try finer nodes or "
                "layer_stripping."
            )
        if used.mean() < 0.9:
            context.warn(
                f"{1 - used.mean():.0%} of the picks were rejected. If they line up along a "
                "primary, the model is wrong there: try other nodes or another start."
            )
        if np.ptp(data.ends[0]) < np.max(found.z[used]) - data.ends[1].min():
            context.warn(
                "The line is shorter than its deepest picks are deep, so there the dip of a "
                "reflector trades off with changes of velocity along the line."
            )
        if held > 0:
            context.warn("Part of the model is held at a limit of `velocity_range`.")
        if (below := np.mean(found.z[used] > model["z"][-1])) > 0.1:
            context.warn(f"{below:.0%} of the picks lie below the grid. Make it deeper.")


def _knots(fine: Array, coarser: int) -> "Knots":
    from seisproj.kernels.splines import Knots

    cells = -((1 - len(fine)) // (_FINER * coarser))
    return Knots(float(fine[0]), float(np.ptp(fine)) / cells, cells)


def _require_most(which: Array, what: str, remedy: str) -> None:
    if which.sum() < max(FEWEST_PICKS, len(which) / 2):
        raise DataError(
            f"only {which.sum()} of {len(which)} picks {what}, which is too few for a velocity "
            f"model. {remedy}"
        )


def _deepest(found: "Located", used: Array, x: Array, reach: float) -> Array:
    """The depth of the deepest reflector near each x."""
    at, z = found.x[used], found.z[used]
    return np.array([z[np.abs(at - one) <= reach].max(initial=-np.inf) for one in x])
