"""The Common Reflection Surface stack."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from seisproj.data import Array
from seisproj.data.sampling import sample
from seisproj.methods import (
    Angle,
    Context,
    Curvature,
    DataError,
    Field,
    Grid,
    Input,
    Method,
    PlainContext,
    Range,
    Table,
    Time,
    Traces,
    Velocity,
)
from seisproj.methods.crs._attributes import (
    UNITS,
    between_nodes,
    coefficients,
    require_fields,
    velocity_trend,
    wavefield,
)
from seisproj.methods.crs._survey import (
    Aperture,
    Survey,
    aperture_at,
    check_aperture,
    event_weight,
    is_mostly_noise,
    period_and_window,
    warn_of_edges,
)
from seisproj.methods.crs.cmp_search import OFFSET_PER_DEPTH, CmpStack
from seisproj.methods.crs.smooth_attributes import SmoothAttributes

OPTIMISATIONS = ("none", "nelder_mead", "annealing")
NODE_PERIODS = 0.4  # the semblance window is longer, so closer nodes would repeat each other


class CrsOutputs(NamedTuple):
    stack: Annotated[Traces, "the simulated zero-offset section, a trace for each CMP"]
    attributes: Annotated[
        Grid,
        "`velocity`, `angle`, `k_nip`, `k_n`, `semblance` and `fold` of the dominant event at "
        "each `x` and `time`",
    ]
    conflicts: Annotated[
        Table, "the same, with `event` from 2 and `amplitude`, for each further dip at a sample"
    ]


class _Plan(NamedTuple):
    """What the search and the stack share, with the apertures at each sample."""

    survey: Survey
    period: float
    window: float
    reach: Array
    offset: Array
    nodes: Array


class CrsStack(Method):
    """Stack neighbouring CMPs along the best second-order surface at every sample.

    For midpoint distance m and half offset h the surface is
    t² = (t₀ + 2m sin β / v₀)² + (2t₀ cos²β / v₀)(K_N m² + K_NIP h²),
    and the stacking velocity is v² = 2v₀ / (t₀ cos²β K_NIP). β is positive where t₀ grows with x,
    and K_N is positive over an anticline: 0 for a plane, and K_NIP for a diffractor.

    β and then K_N are searched on the CMP stack. All three are then optimised together on the
    gathers, wherever those are more coherent than noise, within the bounds of the CMP search.
    The stack is the tapered mean along the surface, summed over conflicting dips.
    """

    example = """
        traces = "gathers"
        cmp_search = "cmp"
        surface_velocity = "1500 m/s"
    """
    citation = "Jäger et al. (2001); Mann (2002); Dümmong (2010), chapter 2"

    traces: Input[Traces] = Field(description="Binned gathers, without NMO.")
    cmp_search: Input[CmpStack] = Field(description="The `cmp_search` step of these gathers.")
    surface_velocity: Velocity = Field(gt=0, description="The velocity v₀ just below the datum.")
    angle_range: Range[Angle] = Field((-60.0, 60.0), description="Least and greatest angle β.")
    k_n_range: Range[Curvature] | None = Field(
        None, description="Least and greatest K_N. Default: up to 1.5 K_NIP, of either sign."
    )
    guide: Input[Grid] | None = Field(
        None, description="A grid in x and time with `angle`, and perhaps `k_n`, to search around."
    )
    angle_deviation: Angle = Field(5.0, gt=0, description="How far β may differ from the guide's.")
    k_n_deviation: Curvature | None = Field(
        None,
        gt=0,
        description="How far K_N may differ from the guide's. Default: it is not guided.",
    )
    dip_filter: Range[Angle] | None = Field(
        None,
        description="Search on a CMP stack that keeps only these angles. The gathers are not "
        "filtered.",
    )
    optimisation: Literal["nelder_mead", "annealing", "none"] = Field(
        "nelder_mead", description="The joint search. Annealing can leave a local maximum."
    )
    seed: int = Field(0, ge=0, lt=2**31, description="Seed of the annealing.")
    max_dips: int = Field(2, ge=1, le=5, description="Most events that may cross at one sample.")
    smooth: bool = Field(
        False, description="Smooth the attributes along events before the final stack."
    )
    midpoint_aperture: Annotated[Aperture | None, AfterValidator(check_aperture)] = Field(
        None,
        description="Reach to each side, or [time, reach] pairs. Default: the projected Fresnel "
        "zone, v √(T²/4 + T t₀) / 2, and at least two CMPs.",
    )
    offset_aperture: Annotated[Aperture | None, AfterValidator(check_aperture)] = Field(
        None, description="Largest offset, or [time, offset] pairs. Default: 1.5 times the depth."
    )
    period: Time | None = Field(
        None, gt=0, description="Dominant period T. Default: from the CMP stack."
    )
    window: Time | None = Field(
        None, gt=0, description="Length of the tapered semblance window. Default: 1.5 periods."
    )

    @model_validator(mode="after")
    def _searchable(self) -> Self:
        for ends in (self.angle_range, self.dip_filter or self.angle_range):
            if not -90 < ends[0] < ends[1] < 90:
                raise ValueError("a range needs two different angles between -90 and 90 degrees.")
        low, high = self._angles
        if low >= high:
            raise ValueError("`dip_filter` keeps no angle of `angle_range`; make them overlap.")
        if self.k_n_deviation and self.guide is None:
            raise ValueError("`k_n_deviation` needs a `guide`; without one, give `k_n_range`.")
        return self

    @property
    def _angles(self) -> tuple[float, float]:
        kept = self.dip_filter or self.angle_range
        return max(self.angle_range[0], kept[0]), min(self.angle_range[1], kept[1])

    def run(self, context: Context) -> CrsOutputs:
        from seisproj.kernels.crs_operator import stack_along

        plan = self._plan(context)
        survey, times, v0 = plan.survey, self.traces.axis.values, self.surface_velocity
        cmps, section = survey.cmps, self._section(survey)
        axes = {"x": cmps.x, "time": times}
        pieces = survey.pieces()
        searched = context.map(lambda piece: self._search(plan, section, piece), pieces, "Search")
        found = np.concatenate(list(searched), axis=1)
        longest = np.clip(plan.offset, 1e-3, 2 * survey.places[:, 1].max()) / 2
        units = (
            plan.period * np.c_[1 / plan.reach, 2 * times / plan.reach**2, 2 * times / longest**2]
        )

        def operators(event: int, piece: slice) -> Array:
            return between_nodes(found[event, piece], times[plan.nodes], times, units[plan.nodes])

        fields = _joined([wavefield(operators(0, piece), times, v0) for piece in pieces])
        attributes = Grid(axes, fields, UNITS, line=cmps.line)
        if self.smooth:
            nearest = np.searchsorted((plan.nodes[1:] + plan.nodes[:-1]) / 2, np.arange(len(times)))
            rough = attributes.with_fields(semblance=found[0, :, :, 3][:, nearest])
            attributes = SmoothAttributes.model_validate({"attributes": rough}).run(PlainContext())

        def stacked(piece: slice) -> tuple[Array, dict[str, Array]]:
            x, apertures = cmps.x[piece], (plan.reach, plan.offset)
            panel = survey.panel(survey.around(x, plan.reach.max()), plan.period, plan.window)
            own = coefficients(attributes, piece) if self.smooth else operators(0, piece)
            result, rows = stack_along(panel, x, times, own, *apertures), []
            for event in range(1, max(self.max_dips, 2)):
                other = operators(event, piece) if event < self.max_dips else np.nan * own
                other[np.abs(other[..., 0] - own[..., 0]) < units[:, 0]] = np.nan
                more = stack_along(panel, x, times, other, *apertures)
                result[0] += more[0]
                i, j = np.nonzero(more[2])
                rows.append(
                    {"x": x[i], "time": times[j], "event": np.full(len(i), event + 1)}
                    | wavefield(other[i, j], times[j], v0)
                    | {"semblance": more[1, i, j], "fold": more[2, i, j].astype(np.int32)}
                    | {"amplitude": more[0, i, j]}
                )
            return result, _joined(rows)

        results = list(context.map(stacked, pieces, "Stack"))
        stack, semblance, fold = np.concatenate([result for result, _ in results], axis=1)
        attributes = attributes.with_fields(semblance=semblance, fold=fold.astype(np.int32))
        self._judge(context, plan, found[0], stack, attributes)
        conflicts = Table(_joined([rows for _, rows in results]), UNITS, cmps.line)
        return CrsOutputs(
            Traces(stack, self.traces.axis, cmps.stack_headers()), attributes, conflicts
        )

    def _plan(self, context: Context) -> _Plan:
        survey, (stack, start) = Survey.of(self.traces), self.cmp_search
        require_fields(start, ("velocity", "semblance", "velocity_min", "velocity_max"))
        survey.require_same_line(start, "cmp_search")
        if len(survey.cmps) < 3:
            raise DataError(
                f"a dip and a curvature need three CMPs, and there are {len(survey.cmps)}. "
                "The stack of `cmp_search` is all that these gathers can give."
            )
        if self.guide is not None:
            for name in ("angle", "k_n")[: 2 if self.k_n_deviation else 1]:
                if name not in self.guide:
                    raise DataError(f"the `guide` has no {name}. Name a grid of CRS attributes.")
        period, window = period_and_window(context, stack, self.period, self.window)
        axis, velocity, spacing = self.traces.axis, velocity_trend(start), survey.cmps.spacing
        times, t0 = axis.values, np.maximum(axis.values, 0)
        fresnel = np.maximum(velocity * np.sqrt(period**2 / 4 + period * t0) / 2, 2.5 * spacing)
        reach = aperture_at(context, "midpoint_aperture", self.midpoint_aperture, times, fresnel)
        if reach.max() < spacing:
            raise DataError(
                f"a `midpoint_aperture` of {reach.max():g} m reaches no neighbour of CMPs that are "
                f"{spacing:g} m apart, so there is no dip to measure. Widen it."
            )
        default = OFFSET_PER_DEPTH * velocity * t0 / 2
        offset = aperture_at(context, "offset_aperture", self.offset_aperture, times, default)
        stride = max(round(NODE_PERIODS * period / axis.step), 1)
        nodes = np.flatnonzero(times > axis.step / 2)[::-stride][::-1]
        return _Plan(survey, period, window, reach, offset, nodes)

    def _section(self, survey: Survey) -> Array:
        """The CMP stack on which the angle and K_N are searched."""
        from seisproj.kernels.fk import dip_filter

        section, cmps = self.cmp_search.stack.read(), survey.cmps
        if self.dip_filter is None:
            return section
        low, high = 2 * np.sin(np.radians(self.dip_filter)) / self.surface_velocity
        column = np.rint((cmps.x - cmps.x[0]) / cmps.spacing).astype(int)
        even = np.zeros((column[-1] + 1, section.shape[1]), np.float32)
        even[column] = section
        step = self.traces.axis.step
        return dip_filter(even, step, cmps.spacing, (low, high), (high - low) / 4)[column]

    def _bounds(self, plan: _Plan, piece: slice) -> Array:
        """[x, node, (low, high), (a, K_N, c)]."""
        cmps, start = plan.survey.cmps, self.cmp_search.attributes
        at = {"x": cmps.x[piece, None], "time": self.traces.axis.values[plan.nodes]}
        sides, bounds = np.array([-1, 1]), np.empty((len(at["x"]), len(plan.nodes), 2, 3))
        angle, k_n = np.array(self._angles), np.array(self.k_n_range or (-np.inf, np.inf))

        def guided(name: str, deviation: float, ends: Array) -> Array:
            assert self.guide is not None
            middle = sample(self.guide, name, line=cmps.line, x=at["x"], time=at["time"])
            return np.asarray(np.clip(middle[..., None] + sides * deviation, ends[0], ends[1]))

        if self.guide is not None:
            angle = guided("angle", self.angle_deviation, angle)
            k_n = guided("k_n", self.k_n_deviation, k_n) if self.k_n_deviation else k_n
        bounds[..., 0], bounds[..., 1] = 2 * np.sin(np.radians(angle)) / self.surface_velocity, k_n
        for side, name in enumerate(("velocity_max", "velocity_min")):
            bounds[:, :, side, 2] = 4 / start[name][piece][:, plan.nodes].astype(float) ** 2
        return bounds

    def _search(self, plan: _Plan, section: Array, piece: slice) -> Array:
        from seisproj.kernels.crs_operator import make_panel
        from seisproj.kernels.crs_search import Nodes, search_operators

        survey, axis, start = plan.survey, self.traces.axis, self.cmp_search.attributes
        x, nodes = survey.cmps.x[piece], plan.nodes
        around = survey.around(x, plan.reach.max())
        centres = survey.cmps.x[around]
        places = np.c_[centres, np.tile([0, axis.start, axis.end], (len(centres), 1))]
        sizes = (axis.start, axis.step), plan.period, plan.window
        stack = make_panel(section[around], places, np.arange(len(centres) + 1), centres, *sizes)
        velocity, semblance = (start[name][around][:, nodes] for name in ("velocity", "semblance"))
        where = Nodes(
            np.array(x),
            axis.values[nodes],
            plan.reach[nodes],
            plan.offset[nodes],
            self._bounds(plan, piece),
            np.array([4 / velocity**2, semblance], np.float64, order="C"),
            float(survey.places[:, 1].max()),
            plan.period,
            self.surface_velocity,
            OPTIMISATIONS.index(self.optimisation),
            # The gathers still hold what a dip filter removed, and must not draw the dip to it.
            0.05 if self.dip_filter else 1.5,
            (self.seed << 32) + piece.start,
        )
        gathers = survey.panel(around, plan.period, plan.window)
        return search_operators(stack, gathers, where, self.max_dips).astype(np.float32)

    def _judge(
        self, context: Context, plan: _Plan, found: Array, stack: Array, attributes: Grid
    ) -> None:
        semblance, fold = (attributes[name][:, plan.nodes] for name in ("semblance", "fold"))
        # Twice the level of a single search, since three attributes were fitted to the noise.
        weight = event_weight(stack[:, plan.nodes], semblance, fold / 2)
        if not fold.any():
            raise DataError("no trace lies within the apertures. Set a wider `offset_aperture`.")
        if is_mostly_noise(stack[:, plan.nodes], weight, fold):
            context.warn(
                "Hardly any event is more coherent than noise, so the attributes mean little and "
                "what lines up in the stack may be chance. Check the ranges and the statics."
            )
        if not weight.any():
            return
        context.measure("Semblance of the events", float(np.average(semblance, weights=weight)))
        context.measure("Fold of the events", round(float(np.average(fold, weights=weight))))
        bounds = np.concatenate([self._bounds(plan, piece) for piece in plan.survey.pieces()])
        k_n = attributes["k_n"][:, plan.nodes]
        searches = [
            ("angle", found[..., 0], "Widen `angle_range` or `angle_deviation`."),
            ("curvature K_N", k_n, "Widen `k_n_range` or `k_n_deviation`."),
            ("velocity", found[..., 2], "Widen the range of the `cmp_search`."),
        ]
        for k, (what, values, remedy) in enumerate(searches):
            low, high = bounds[:, :, 0, k], bounds[:, :, 1, k]
            if np.isfinite(low).all():
                near = (high - low) * (0.02 if k == 1 else 0.002)
                held = [values - low <= near, high - values <= near][:: -1 if k == 2 else 1]
                shares = [weight[mask].sum() / weight.sum() for mask in held]
                warn_of_edges(context, what, {"lower": shares[0], "upper": shares[1]}, remedy)


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
