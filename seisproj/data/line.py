"""The polyline that places a 2-D result on the map."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from seisproj.data.arrays import Array


@dataclass(frozen=True)
class Line:
    """Vertices in the project's frame. `start` is the distance along the line of the first.

    The first and last segments continue beyond their ends.
    """

    map_x: tuple[float, ...]
    map_y: tuple[float, ...]
    start: float = 0.0

    @classmethod
    def through(cls, x: Array, y: Array) -> Self:
        """The line with these vertices. Distance equals x if it runs parallel to the x axis."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        moves = np.r_[True, np.hypot(np.diff(x), np.diff(y)) > 0]
        x, y = x[moves], y[moves]
        if len(x) == 1:
            x, y = np.r_[x, x + 1], np.r_[y, y]
        along_x = x[-1] > x[0] and np.ptp(y) <= 1e-9 * np.ptp(x)
        return cls(tuple(x.tolist()), tuple(y.tolist()), float(x[0]) if along_x else 0.0)

    @classmethod
    def fit(cls, x: Array, y: Array) -> Self:
        """The straight line nearest to the points, from one end of them to the other."""
        points = np.column_stack([x, y]).astype(float)
        if np.ptp(points[:, 1]) == 0:
            return cls.through(np.array([np.min(x), np.max(x)]), points[[0, 0], 1])
        centre = points.mean(axis=0)
        direction = cls.direction(points - centre)
        along = (points - centre) @ direction
        return cls.through(*(centre + np.outer([along.min(), along.max()], direction)).T)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        return cls(tuple(stored["map_x"]), tuple(stored["map_y"]), float(stored["start"]))

    @staticmethod
    def direction(vectors: Array) -> Array:
        """The unit vector that (n, 2) vectors mostly lie along, with its larger part positive."""
        if not vectors[:, 1].any():
            return np.array([1.0, 0.0])
        direction = np.linalg.eigh(vectors.T @ vectors)[1][:, -1]
        return direction * np.sign(direction[np.argmax(np.abs(direction) + np.array([1e-9, 0]))])

    @property
    def distances(self) -> Array:
        """The distance along the line of each vertex."""
        lengths = np.hypot(np.diff(self.map_x), np.diff(self.map_y))
        return self.start + np.r_[0, np.cumsum(lengths)]

    def position(self, along: Array) -> tuple[Array, Array]:
        """The map coordinates at distances along the line."""
        at, x, y = self.distances, np.array(self.map_x), np.array(self.map_y)
        i = np.clip(np.searchsorted(at, along) - 1, 0, len(at) - 2)
        beyond, length = along - at[i], at[i + 1] - at[i]
        return (
            x[i] + beyond * ((x[i + 1] - x[i]) / length),
            y[i] + beyond * ((y[i + 1] - y[i]) / length),
        )

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Distance along the line of each point's nearest place on it, and distance to the left."""
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        along, left = np.zeros(x.shape), np.full(x.shape, np.inf)
        at, last = self.distances, len(self.map_x) - 2
        for i in range(last + 1):
            length = at[i + 1] - at[i]
            ux = (self.map_x[i + 1] - self.map_x[i]) / length
            uy = (self.map_y[i + 1] - self.map_y[i]) / length
            dx, dy = x - self.map_x[i], y - self.map_y[i]
            foot = np.clip(dx * ux + dy * uy, 0 if i else -np.inf, length if i < last else np.inf)
            side = np.copysign(np.hypot(dx - foot * ux, dy - foot * uy), dy * ux - dx * uy)
            nearer = np.abs(side) < np.abs(left)
            along, left = np.where(nearer, at[i] + foot, along), np.where(nearer, side, left)
        return along, left
