"""The part of a model that a survey's waves can reach, and its properties on even nodes."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisproj.data import Array
from seisproj.data.sampling import sample, sample_surface
from seisproj.methods import DataError, Geometry, Grid, Line, Table
from seisproj.methods.geometry.stations import ground_between

DEFAULT_DENSITY = 2000.0
_MOST_PROBES = {1: 32, 2: 4, 3: 2}
_MOST_OVERSHOOT = 0.2


@dataclass(frozen=True)
class Region:
    """A box from `low` to `high`. With a `line` it is a section, whose x runs along that.

    `relief` is how far the ground under the stations rises and falls about its mean, `level`.
    """

    model: Grid
    ground: Table
    line: Line | None
    low: Array
    high: Array
    level: float
    relief: float

    @classmethod
    def around(
        cls,
        geometry: Geometry,
        model: Grid,
        dimensions: int | None,
        duration: float,
        limits: Mapping[str, tuple[float, float] | None],
        free_surface: bool,
    ) -> Self:
        """The stations, and as much of the model as can return a wave to them in time."""
        line = _section(geometry, model, dimensions)
        x, y, z = (geometry[axis].astype(float) for axis in "xyz")
        if model.surface is not None:
            surface = sample_surface(model, x=x, y=y)
        elif "z" in model.axes:
            surface = np.minimum(z - geometry.get("depth", 0.0), max(model["z"][0], 0.0))
        else:
            surface = z - geometry.get("depth", 0.0)
        level = float(np.mean(surface))
        stations = {"x": line.project(x, y)[0]} if line else {"x": x, "y": y}
        depth, fastest = _reach(model, duration, z.max(), level)
        ends = {}
        for axis, at in stations.items():
            varying = _varying(model, axis, line) or (at.min(), at.max())
            reach = fastest * duration / 2
            ends[axis] = (
                np.clip(varying[0], at.min() - reach, at.min()),
                np.clip(varying[1], at.max(), at.max() + reach),
            )
        stations["z"] = z
        ends["z"] = (level if free_surface else min(surface.min(), z.min()), max(depth, z.max()))
        for axis, given in limits.items():
            if given is None:
                continue
            if axis not in ends:
                raise DataError("y has no meaning in a section. Leave it out, or model in 3-D.")
            first, last = stations[axis].min(), stations[axis].max()
            if first < given[0] - 1e-6 or last > given[1] + 1e-6:
                raise DataError(
                    f"{axis} runs from {given[0]:g} to {given[1]:g} m, but the stations from "
                    f"{first:g} to {last:g} m. Widen it."
                )
            ends[axis] = (level if axis == "z" and free_surface else given[0], given[1])
        low, high = np.array(list(ends.values()), dtype=float).T
        relief = float(np.abs(surface - level).max())
        return cls(model, Table({"x": x, "y": y, "z": surface}), line, low, high, level, relief)

    @property
    def axes(self) -> str:
        return "xz" if self.line else "xyz"

    def own(self, positions: Array) -> Array:
        """Rows of (x, y, z) in the coordinates of the region."""
        if self.line is None:
            return positions
        along = self.line.project(positions[:, 0], positions[:, 1])[0]
        return np.column_stack([along, positions[:, 2]])

    def counts(self, step: float) -> tuple[int, ...]:
        return tuple(math.ceil(size / step - 1e-6) + 1 for size in self.high - self.low)

    def speeds(self, is_elastic: bool) -> tuple[float, float]:
        """The slowest and the fastest body wave in the model, down to the base of the region."""
        model, at = self.model, dict(self.model.axes)
        for name, top in (("z", 0.0), ("depth", self.level)):
            if name in at:
                at[name] = np.unique(np.clip(at[name], self.low[-1] - top, self.high[-1] - top))
        if self.line is None or "y" not in at:
            for name, low, high in zip(self.axes[:-1], self.low, self.high, strict=False):
                if name in at and model.line in (None, self.line):
                    at[name] = np.unique(np.clip(at[name], low, high))
        points = dict(zip(at, np.meshgrid(*at.values(), indexing="ij", sparse=True), strict=True))
        vp = sample(model, "velocity", line=None, ground=None, fill=True, **points)
        if not is_elastic:
            return float(vp.min()), float(vp.max())
        vs = sample(model, "vs", line=None, ground=None, fill=True, **points)
        return float(np.where(vs > 0, vs, vp).min()), float(vp.max())

    def properties(self, step: float, is_elastic: bool, free_surface: bool) -> dict[str, Array]:
        """The rock at each node, from the mean density and the harmonic mean of each modulus."""
        is_level = free_surface or not (self.relief or self.model.surface is not None)
        counts = tuple(
            1 if axis != "z" and is_level and not _varying(self.model, axis, self.line) else count
            for axis, count in zip(self.axes, self.counts(step), strict=True)
        )
        nodes = [low + step * np.arange(n) for low, n in zip(self.low, counts, strict=True)]
        at = dict(zip(self.axes, np.meshgrid(*nodes, indexing="ij", sparse=True), strict=True))
        ground = self.level if free_surface else self._ground(at)
        probes = list(itertools.product(*(self._probes(axis, step, counts) for axis in at)))
        fields = ["velocity", "vs"] if is_elastic else ["velocity"]
        means = {name: _CellMean(counts, not is_elastic) for name in [*fields, "density"]}
        for offsets in probes:
            points = {axis: at[axis] + d for axis, d in zip(at, offsets, strict=True)}
            points["z"] = np.maximum(points["z"], self.low[-1])
            found = {
                name: sample(self.model, name, line=self.line, ground=ground, fill=True, **points)
                for name in [*fields, "density"]
                if name in self.model
            }
            heavy = found.get("density", DEFAULT_DENSITY)
            cells = np.array(offsets) / step
            means["density"].add(np.broadcast_to(heavy, counts), cells)
            for name in fields:
                means[name].add(1 / np.maximum(heavy * found[name] ** 2, 1e-30), cells)
        rock = {"density": means["density"].value()}
        rock |= {name: 1 / np.sqrt(means[name].value() * rock["density"]) for name in fields}
        if is_elastic:
            # Between a fluid and a solid, interpolation makes mud that no grid resolves.
            rock["vs"][rock["vs"] < 0.5 * self.speeds(True)[0]] = 0
        shape = self.counts(step)
        return {name: np.broadcast_to(v.astype(np.float32), shape) for name, v in rock.items()}

    def _probes(self, axis: str, step: float, counts: tuple[int, ...]) -> Array:
        nodes = self.model.axes.get(axis, self.model.axes.get("depth") if axis == "z" else None)
        finest = np.inf if nodes is None or len(nodes) < 2 else np.diff(nodes).min()
        most = _MOST_PROBES[max(sum(count > 1 for count in counts), 1)] * (2 if axis == "z" else 1)
        count = int(np.clip(math.ceil(step / finest - 1e-6), 1, most))
        return step * ((np.arange(count) + 0.5) / count - 0.5)

    def _ground(self, at: Mapping[str, Array]) -> Array | float:
        plan = {axis: at[axis] for axis in self.axes[:-1]}
        if self.model.surface is not None:
            return sample_surface(self.model, line=self.line, **plan)
        if not self.relief:
            return self.level
        x, y = self.line.position(at["x"]) if self.line else np.broadcast_arrays(*plan.values())
        return ground_between(self.ground, x.ravel(), y.ravel()).reshape(x.shape)


class _CellMean:
    """A property that is probed at several places in each cell, brought to the nodes.

    A plain mean aliases a step, whose reflection then depends on where in its cell it lies. A
    Lanczos filter does not, but it overshoots, so it gives way to the mean at large contrasts.
    """

    def __init__(self, counts: tuple[int, ...], band_limited: bool) -> None:
        self.plain, self.change, self.count = np.zeros(counts), np.zeros(counts), 0
        self.band_limited = band_limited

    def add(self, values: Array, offsets: Array) -> None:
        """The values at these offsets from the nodes, in cells."""
        from scipy import ndimage

        self.plain += values
        self.count += 1
        if self.band_limited and np.ptp(values):
            filtered = values
            for axis in np.flatnonzero(offsets):
                lag = np.arange(-3, 4) + offsets[axis]
                weights = np.sinc(lag) * np.sinc(lag / 3) * (np.abs(lag) < 3)
                filtered = ndimage.correlate1d(
                    filtered, weights / weights.sum(), axis, mode="nearest"
                )
            self.change += filtered - values

    def value(self) -> Array:
        from scipy import ndimage

        if not self.change.any():
            return self.plain / self.count
        room = _MOST_OVERSHOOT * self.plain / np.maximum(-self.change, 1e-300 + 1e-9 * self.plain)
        share = ndimage.minimum_filter(np.minimum(room, 1), 7)
        return (self.plain + share * self.change) / self.count


def _section(geometry: Geometry, model: Grid, dimensions: int | None) -> Line | None:
    line = model.line or Line.fit(geometry["x"], geometry["y"])
    along, across = line.project(geometry["x"], geometry["y"])
    is_on_line = np.abs(across).max() <= 0.01 * np.ptp(along)
    if dimensions == 2 and not is_on_line:
        raise DataError(
            f"stations lie up to {np.abs(across).max():.3g} m off the line, so a section cannot "
            "hold them. Put them on one line, or use acoustic_shots in 3-D."
        )
    is_section = dimensions == 2 or (dimensions is None and is_on_line and "y" not in model.axes)
    return line if is_section else None


def _varying(model: Grid, axis: str, line: Line | None) -> tuple[float, float] | None:
    """Where the model has nodes, along a horizontal axis of the region; None if it is uniform."""
    if all(len(model.axes.get(name, ())) < 2 for name in "xy"):
        return None
    x, y = (model.axes[name][[0, -1]] if name in model.axes else None for name in "xy")
    if x is not None and y is None and model.line:
        x, y = model.line.position(x)
    elif x is not None and y is None and (line or axis == "x"):
        return float(x[0]), float(x[1])
    if x is None or y is None:
        return None if line or axis == "x" or y is None else (float(y[0]), float(y[1]))
    at = line.project(*np.meshgrid(x, y))[0] if line else {"x": x, "y": y}[axis]
    return float(at.min()), float(at.max())


def _reach(model: Grid, duration: float, deepest: float, level: float) -> tuple[float, float]:
    """The deepest z in the model from which a wave returns in time, and the top speed above it."""
    name = next((name for name in ("z", "depth") if name in model.axes), None)
    if name is None:
        return deepest, float(np.nanmax(model["velocity"]))
    nodes = model[name] + (level if name == "depth" else 0.0)
    layers = np.moveaxis(np.nan_to_num(model["velocity"]), list(model.axes).index(name), 0)
    fastest = layers.reshape(len(nodes), -1).max(axis=1)
    z = deepest + max(nodes[-1] - deepest, 0.0) * np.linspace(0, 1, 2001) ** 2
    speed = np.maximum(np.interp(z, nodes, fastest), 1.0)
    base = float(np.interp(duration / 2, np.cumsum(np.diff(z, prepend=z[0]) / speed), z))
    return base, float(max(speed[z <= base].max(initial=0), fastest[nodes <= base].max(initial=0)))
