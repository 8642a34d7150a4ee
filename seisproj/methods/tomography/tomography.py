"""First-arrival tomography."""

import math
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from seisproj.data import Array
from seisproj.data.sampling import sample
from seisproj.methods import (
    Context,
    DataError,
    Field,
    Fraction,
    Grid,
    GridSpec,
    Input,
    Length,
    Method,
    Picks,
    Range,
    Table,
    Time,
    Velocity,
)
from seisproj.methods.tomography._arrivals import Arrivals
from seisproj.methods.tomography._layout import Layout, lay_out
from seisproj.methods.tomography._picks import pick_errors, usable_picks
from seisproj.methods.tomography._verdict import judge_fit, judge_model, judge_rays, judge_triggers

if TYPE_CHECKING:
    from seisproj.kernels.gauss_newton import Inversion
    from seisproj.kernels.terrain import Section

# Layers thicken by this share of their depth, as the resolution of diving rays fades.
THICKENING = 0.1
LEAST_SMOOTHING = 5.0
FASTEST_ROCK = 8500.0
MOST_NODES = 500_000


class Tomogram(NamedTuple):
    model: Annotated[
        Grid,
        "`velocity`, NULL in the air, and `coverage`, the length of rays per area, on `x` and `z`.",
    ]
    residuals: Annotated[
        Table,
        "Each pick used, numbered by `pick`, with `observed`, `predicted`, `residual`, `error`, "
        "its robust `weight`, `outlier`, and `source_along` and `receiver_along` the line.",
    ]
    iterations: Annotated[
        Table,
        "`smoothing`, `rms`, `chi_squared`, `roughness` and `outliers`; iteration 0 is the start.",
    ]
    rays: Annotated[Table, "The paths of up to about 800 picks: `pick`, `point`, `x` and `z`."]


class Tomography(Method):
    """Velocities below a line, from the times of first arrivals.

    With m = ln(velocity / start) on nodes that follow the terrain, it minimises
    Σ ρ((observed - predicted) / error) + smoothing ∫ (∂m/∂x)² + (vertical_weight ∂m/∂z)² dA.
    ρ is the square, except that outliers lose their weight. Rays are traced anew in each iteration.

    `x` is distance along the line and `z` is down from the datum. The ground runs through the
    stations, and shots below it are buried. Where `coverage` is 0 no ray has passed, and the
    velocity there is only the start model and the smoothing.
    """

    revision = 1
    example = """
        picks = "picks"
    """
    citation = "Maercklin (2004), chapter 4; Treister and Haber (2016)"

    picks: Input[Picks] = Field(description="First arrivals along one line.")
    start: Input[Grid] | None = Field(
        None, description="The start model. By default the 1-D model that fits the picks."
    )
    phase: str | None = Field(None, description="The phase to invert, if there are several.")
    error: Time | None = Field(
        None,
        gt=0,
        description="Standard error of every pick, in place of their own. Picks without errors "
        "get them from their scatter.",
    )
    relative_error: Fraction | None = Field(
        None, gt=0, lt=1, description="A share of each pick's time, added to `error`."
    )
    smoothing: float | None = Field(
        None,
        gt=0,
        description="Weight of the roughness. By default it is lowered until the picks are fitted "
        "to their errors, or until that stops improving the fit.",
    )
    vertical_weight: float = Field(
        0.4, gt=0, description="Below 1, changes with depth cost less than changes along the line."
    )
    robust: bool = Field(True, description="Whether outliers lose their weight.")
    velocity_range: Range[Annotated[Velocity, Field(gt=0)]] | None = Field(
        None, description="Limits of the velocity. By default far from any that the picks suggest."
    )
    spacing: Length | None = Field(
        None,
        gt=0,
        description="Distance between the inversion's nodes along the line; the top layer is half "
        "as thick. By default that of the stations, or half of it on a short line.",
    )
    depth: Length | None = Field(
        None,
        gt=0,
        description="Depth of the model below the ground. By default well below the deepest ray.",
    )
    grid: GridSpec = Field(
        default_factory=GridSpec.model_construct,
        description="The plain grid on which the result is given. By default it holds the model.",
    )
    iterations: int = Field(40, ge=0, description="The most iterations. 0 tests the start model.")

    def run(self, context: Context) -> Tomogram:
        from seisproj.kernels.gauss_newton import Penalty, invert
        from seisproj.kernels.traveltime_curves import mean_profile

        picks = usable_picks(self.picks, self.phase, context)
        layout, observed = lay_out(picks, context), picks["time"].astype(float)
        errors, estimated = pick_errors(picks, layout, self.error, self.relative_error, context)
        profile = mean_profile(layout.distance, observed, FASTEST_ROCK)
        section = self._section(layout, profile[0][-1], context)
        start = self._start(section, layout, profile)
        limits = self.velocity_range or (start.min() / 5, max(FASTEST_ROCK, start.max()))
        if self.velocity_range is None:
            context.used("velocity_range", [float(limit) for limit in limits])
        start = np.log(np.clip(start, *limits)).ravel()

        arrivals = Arrivals(section, layout, context)
        smoothness = Penalty(section.roughness(self.vertical_weight), start)
        result = invert(
            arrivals,
            observed,
            errors,
            start,
            [smoothness],
            smoothing=self.smoothing,
            least_smoothing=LEAST_SMOOTHING,
            robust=self.robust,
            bounds=(math.log(limits[0]), math.log(limits[1])),
            longest_step=1.0,
            iterations=self.iterations,
        )
        if self.smoothing is None:
            context.used("smoothing", result.history[-1].smoothing)

        velocity = np.exp(result.model).reshape(section.shape)
        # A node's share of the time, times its velocity, is the length of ray that it governs.
        lengths = np.maximum(-result.jacobian.sum(axis=0).reshape(section.shape), 0) * velocity
        residuals = _residuals(picks, layout, errors, result)
        judge_fit(result, residuals, estimated, context)
        judge_triggers(result, smoothness, layout, residuals, context)
        judge_rays(arrivals.inaccuracy(result.model, result.predicted), residuals, context)
        judge_model(section, layout, velocity, lengths, limits, context)
        model = self._publish(section, layout, velocity, lengths / section.areas)
        return Tomogram(model, residuals, _iterations(result), arrivals.rays(result.model))

    def _section(self, layout: Layout, deepest_ray: float, context: Context) -> "Section":
        from seisproj.kernels.terrain import Section

        x, z = np.vstack([layout.source, layout.receiver]).T
        length, buried = np.ptp(x), float(np.max(z - layout.surface(x)))
        usual = layout.spacing if length > 100 * layout.spacing else layout.spacing / 2
        spacing = self.spacing or float(np.clip(usual, length / 2000, length / 30))
        reach = max(1.5 * deepest_ray, layout.distance.max() / 3, 4 * spacing)
        depth = self.depth or float(buried + reach)
        if depth <= buried:
            raise DataError(f'a station lies {buried:.4g} m below the ground. Raise "depth".')
        layers = math.ceil(math.log1p(2 * THICKENING * depth / spacing) / math.log1p(THICKENING))
        columns = math.ceil(length / spacing - 1e-6) + 1
        if columns * layers > MOST_NODES or columns < 3:
            raise DataError(
                f"nodes every {spacing:.3g} m on a line of {length:.4g} m make {columns:,} columns "
                f"of {layers + 1}; a model needs 3 columns, and at most {MOST_NODES:,} nodes. "
                'Check "spacing" and its unit.'
            )
        for name, value in (("spacing", spacing), ("depth", depth)):
            if getattr(self, name) is None:
                context.used(name, value)
        depths = (1 + THICKENING) ** np.arange(max(layers, 2) + 1) - 1
        nodes = np.linspace(x.min(), x.max(), columns)
        ground_x = np.unique(np.r_[nodes[0], layout.ground[:, 0], nodes[-1]])
        return Section(nodes, depths * depth / depths[-1], ground_x, layout.surface(ground_x))

    def _start(self, section: "Section", layout: Layout, profile: tuple[Array, Array]) -> Array:
        if self.start is None:
            # Below the deepest ray a slight gradient goes on, so that rays can be drawn down there.
            beyond = np.maximum(section.depth - profile[0][-1], 0) / section.depth[-1]
            velocity = np.interp(section.depth, *profile) * (1 + 0.05 * beyond)
            return np.tile(np.minimum(velocity, FASTEST_ROCK), (len(section.x), 1))
        x, ground = section.x[:, None], section.ground(section.x)[:, None]
        velocity = sample(
            self.start, line=layout.line, ground=ground, x=x, z=ground + section.depth
        )
        if not velocity.min() > 0:
            raise DataError(
                f"the start model falls to {velocity.min():.4g} m/s within {section.depth[-1]:.4g} "
                'm of the ground. Make it positive, or leave "start" out.'
            )
        return velocity

    def _publish(
        self, section: "Section", layout: Layout, velocity: Array, coverage: Array
    ) -> Grid:
        """The model on a plain grid."""
        spacing = section.x[1] - section.x[0]
        step = self.grid.step.z or _rounded(spacing / 2)
        top, base = section.ground_z.min(), section.ground_z.max() + section.depth[-1]
        x = self.grid.nodes("x", (section.x[0], section.x[-1]), spacing)
        z = self.grid.nodes("z", (step * math.floor(top / step + 1e-6), base), step)
        ground = section.ground(x)
        depth = z - ground[:, None]
        air = depth < -1e-6 * step
        if air.all():
            raise DataError(
                f"the grid ends at z = {z[-1]:.6g} m, above the ground at {ground.min():.6g} m. "
                'z is down from the datum, and so minus the elevation: change "grid.z".'
            )
        own = Grid({"x": section.x, "depth": section.depth}, {"v": velocity, "c": coverage})
        covered = sample(own, "c", fill=False, x=x[:, None], depth=np.maximum(depth, 0))
        fields = {
            "velocity": np.where(air, np.nan, sample(own, "v", x=x[:, None], depth=depth)),
            "coverage": np.where(air, 0, np.nan_to_num(covered)),
        }
        return Grid(
            {"x": x, "z": z},
            fields,
            {"coverage": "1/m"},
            nullable=["velocity"],
            surface=ground,
            line=layout.line,
        )


def _rounded(length: float) -> float:
    """The nearest round length."""
    choices = 10.0 ** math.floor(math.log10(length)) * np.array([1, 2, 2.5, 5, 10])
    return float(choices[np.argmin(np.abs(np.log(choices / length)))])


def _residuals(picks: Picks, layout: Layout, errors: Array, result: "Inversion") -> Table:
    columns = picks.with_columns(
        dict.fromkeys(["observed", "predicted", "residual", "error"], "s")
        | dict.fromkeys(["source_along", "receiver_along"], "m"),
        pick=np.arange(len(picks)),
        source_along=layout.source[:, 0],
        receiver_along=layout.receiver[:, 0],
        observed=picks["time"].astype(float),
        predicted=result.predicted,
        residual=picks["time"] - result.predicted,
        error=errors,
        weight=result.weights,
        outlier=result.outliers,
    )
    return Table(columns.arrow, columns.units)


def _iterations(result: "Inversion") -> Table:
    smoothing, chi, rms, roughness, outliers = map(np.array, zip(*result.history, strict=True))
    columns = {"smoothing": smoothing, "rms": rms, "chi_squared": chi**2, "roughness": roughness}
    return Table({"iteration": np.arange(len(rms)), **columns, "outliers": outliers}, {"rms": "s"})
