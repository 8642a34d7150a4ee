"""An inversion that is ready to be solved, and the outputs from which it can be set up again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np

from seisproj.data import Array
from seisproj.methods import Grid, Table
from seisproj.methods.tomography._arrivals import Arrivals, Mapper, locally
from seisproj.methods.tomography._layout import Layout, Placement
from seisproj.methods.tomography._mesh import mesh_on
from seisproj.methods.tomography._terms import TimeTerms

if TYPE_CHECKING:
    from seisproj.kernels.gauss_newton import Inversion, Penalty, Response
    from seisproj.kernels.terrain import Mesh

CONSTRAINTS = ("smallest", "flattest", "smoothest")
LEAST_SMOOTHING = 5.0
# The length L of the constraints is the longest offset over this.
LENGTHS_PER_OFFSET = 20


class Tomogram(NamedTuple):
    model: Annotated[
        Grid,
        "On `x`, (`y`) and `z`: `velocity`, NULL in the air; `coverage`, the length of rays per "
        "area or volume; `hits` and `derivative_weight_sum`. With `vp`, also `vs` and `vp_vs`.",
    ]
    residuals: Annotated[
        Table,
        "Each pick used, numbered by `pick`, with `observed`, `predicted`, `residual`, `error`, "
        "its robust `weight`, `outlier`, the `time_term` within `predicted`, and for a line "
        "`source_along` and `receiver_along`.",
    ]
    iterations: Annotated[
        Table,
        "`smoothing`, `rms`, `chi_squared`, `roughness` and `outliers`; iteration 0 is the start.",
    ]
    rays: Annotated[Table, "Paths of up to about 800 picks: `pick`, `point`, `x`, (`y`) and `z`."]
    nodes: Annotated[
        Table,
        "The unknowns: `node`, its place, its planes `node_x`, (`node_y`) and `depth`, `velocity`, "
        "`start`, the limits `slowest` and `fastest`, and the weights of the constraints.",
    ]
    ground: Annotated[Grid, "`z` of the ground, in the frame of the nodes."]
    settings: Annotated[Table, "One row, with which resolution tests repeat the inversion."]
    time_terms: Annotated[
        Table | None, "If any: `role`, `shot` or `channel`, `x`, `y`, `z`, `delay` and `picks`."
    ]
    tradeoff: Annotated[
        Table | None,
        "For a list of smoothings: `smoothing`, `rms`, `chi_squared`, `roughness` and `chosen`.",
    ]


@dataclass(frozen=True)
class Problem:
    """A model is ln(velocity) at each node, followed by the time terms.

    `start`, `slowest` and `fastest` are velocities, in the shape of the mesh. `weights` has a row
    for each of the constraints and a column for each depth.
    """

    layout: Layout
    mesh: "Mesh"
    terms: TimeTerms
    errors: Array
    start: Array
    slowest: Array
    fastest: Array
    weights: Array
    vertical_weight: float
    robust: bool
    iterations: int

    @classmethod
    def of(cls, tomogram: Tomogram) -> Self:
        """The problem that a finished tomography solved."""
        (row,), picks, nodes = tomogram.settings.to_rows(), tomogram.residuals, tomogram.nodes
        placement = Placement(tomogram.model.line, row["rotation"])
        layout = Layout.of(picks, placement, tomogram.ground, row["station_spacing"])
        planes = [np.unique(nodes[name]) for name in ("node_x", "node_y", "depth") if name in nodes]
        mesh = mesh_on(layout, planes)
        start, slowest, fastest = (
            nodes[name].reshape(mesh.shape) for name in ("start", "slowest", "fastest")
        )
        return cls(
            layout,
            mesh,
            TimeTerms.of(picks, row["time_terms"], row["time_term_size"], row["start_delay"]),
            np.array(picks["error"]),
            start,
            slowest,
            fastest,
            np.array([nodes[name][: len(mesh.depth)] for name in CONSTRAINTS]),
            row["vertical_weight"],
            row["robust"],
            row["iterations"],
        )

    def settings(self, smoothing: float) -> Table:
        row = {
            "smoothing": smoothing,
            "vertical_weight": self.vertical_weight,
            "robust": self.robust,
            "iterations": self.iterations,
            "rotation": self.layout.placement.rotation,
            "station_spacing": self.layout.spacing,
            "time_terms": self.terms.kind,
            "time_term_size": self.terms.size,
            "start_delay": self.terms.delay,
        }
        units = {
            "rotation": "deg",
            "station_spacing": "m",
            "time_term_size": "s",
            "start_delay": "s",
        }
        return Table({name: [value] for name, value in row.items()}, units)

    def node_table(self, velocity: Array) -> Table:
        speeds = {"velocity": velocity, "start": self.start}
        speeds |= {"slowest": self.slowest, "fastest": self.fastest}
        fields = speeds | dict(zip(CONSTRAINTS, self.weights, strict=True))
        columns = {n: np.broadcast_to(v, self.mesh.shape).ravel() for n, v in fields.items()}
        return node_places(self.mesh, self.layout).with_columns(
            dict.fromkeys(speeds, "m/s"), **columns
        )

    def model(self, velocity: Array) -> Array:
        """These velocities, with the time terms as they are at the start."""
        return np.r_[np.log(velocity).ravel(), self.terms.start]

    def velocity(self, model: Array) -> Array:
        return np.exp(model[: self.start.size]).reshape(self.mesh.shape)

    def arrivals(self, mapper: Mapper = locally) -> Arrivals:
        return Arrivals(self.mesh, self.layout, self.terms.matrix(), mapper)

    def penalties(self) -> list["Penalty"]:
        """The model's structure, and then the size of any time terms."""
        from scipy import sparse

        from seisproj.kernels.constraints import structure
        from seisproj.kernels.gauss_newton import Penalty

        nodes, count, reference = self.start.size, self.terms.count, self.model(self.start)
        length = self.layout.distance.max() / LENGTHS_PER_OFFSET
        operator = structure(self.mesh.axes, list(self.weights), self.vertical_weight, length)
        found = [Penalty(operator @ sparse.eye_array(nodes, nodes + count), reference)]
        if count:
            sizes = sparse.diags_array(
                self.terms.stiffness, offsets=nodes, shape=(count, nodes + count)
            )
            found.append(Penalty(sparse.csr_array(sizes), reference, fixed=True))
        return found

    def solve(
        self,
        observed: Array,
        smoothing: float | None,
        forward: Callable[[Array], "Response"] | None = None,
    ) -> "Inversion":
        """Invert these times from the start model."""
        from seisproj.kernels.gauss_newton import invert

        free = np.full(self.terms.count, np.inf)
        return invert(
            forward or self.arrivals(),
            observed,
            self.errors,
            self.model(self.start),
            self.penalties(),
            smoothing=smoothing,
            least_smoothing=LEAST_SMOOTHING,
            robust=self.robust,
            bounds=(
                np.r_[np.log(self.slowest).ravel(), -free],
                np.r_[np.log(self.fastest).ravel(), free],
            ),
            longest_step=np.r_[np.ones(self.start.size), free],
            iterations=self.iterations,
            preconditioner=self.preconditioner,
        )

    @property
    def preconditioner(self) -> Any:
        from seisproj.kernels.sensitivity import incomplete_inverse

        return None if self.layout.line else incomplete_inverse


def node_places(mesh: "Mesh", layout: Layout) -> Table:
    """A row for each node. `x`, (`y`) and `z` are those of the published grid."""
    *plan, depth = (at.ravel() for at in np.meshgrid(*mesh.axes, indexing="ij"))
    place = dict(zip("xy", plan if layout.line else layout.placement.on_map(*plan), strict=False))
    planes = dict(zip(("node_x", "node_y"), plan, strict=False))
    columns = {"node": np.arange(len(depth)), **place, "z": mesh.ground(*plan) + depth}
    return Table({**columns, **planes, "depth": depth}, dict.fromkeys(planes, "m"), layout.line)
