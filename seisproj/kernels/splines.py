"""Cubic B-splines on even nodes, for velocity models and horizons."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from seisproj.data.arrays import Array
from seisproj.kernels.gauss_newton import Matrix


@dataclass(frozen=True)
class Knots:
    """`cells` intervals from `start` on. Coefficient i stands at start + (i - 1) step.

    Beyond its ends a spline keeps the value that it has there.
    """

    start: float
    step: float
    cells: int

    @classmethod
    def over(cls, low: float, high: float, step: float) -> Self:
        return cls(float(low), float(step), max(int(np.ceil((high - low) / step - 1e-6)), 1))

    @property
    def count(self) -> int:
        return self.cells + 3

    @property
    def end(self) -> float:
        return self.start + self.step * self.cells

    @property
    def places(self) -> Array:
        return self.start + self.step * (np.arange(self.count) - 1)

    def basis(self, at: Array) -> Matrix:
        """The matrix that takes coefficients to values at these places."""
        position = np.clip((np.asarray(at, float) - self.start) / self.step, 0, self.cells)
        cell = np.minimum(position.astype(int), self.cells - 1)
        f, g = position - cell, 1 - position + cell
        weights = np.c_[g**3, 4 - 6 * f**2 + 3 * f**3, 4 - 6 * g**2 + 3 * g**3, f**3] / 6
        parts = weights.ravel(), (cell[:, None] + np.arange(4)).ravel(), 4 * np.arange(len(f) + 1)
        return sparse.csr_array(parts, shape=(len(f), self.count))

    def derivative(self, order: int) -> Matrix:
        """Differences of the coefficients, per metre to this order."""
        matrix = sparse.eye_array(self.count, format="csr")
        for _ in range(order):
            matrix = (matrix[1:] - matrix[:-1]) / self.step
        return matrix

    def fit(self, at: Array, values: Array, stiffness: float = 1e-3) -> Array:
        """Least-squares coefficients, for each column of `values`. Gaps are bridged smoothly."""
        basis, bend = self.basis(at), self.derivative(2) * self.step**2
        normal = (basis.T @ basis + stiffness * len(at) / self.count * bend.T @ bend).toarray()
        return np.linalg.solve(normal + 1e-12 * np.eye(self.count), basis.T @ values)


@dataclass(frozen=True)
class Surface:
    """A function of x and z, with `coefficients` of shape (x.count, z.count)."""

    x: Knots
    z: Knots
    coefficients: Array

    @classmethod
    def fit(cls, x: Knots, z: Knots, at_x: Array, at_z: Array, values: Array) -> Self:
        """The spline nearest to values on a plain grid."""
        return cls(x, z, z.fit(at_z, x.fit(at_x, values).T).T)

    def on_grid(self, x: Array, z: Array) -> Array:
        return (self.z.basis(z) @ (self.x.basis(x) @ self.coefficients).T).T

    def basis(self, x: Array, z: Array) -> Matrix:
        """The matrix that takes the flattened coefficients to values at points."""
        across, down = self.x.basis(x), self.z.basis(z)
        weights = across.data.reshape(-1, 4, 1) * down.data.reshape(-1, 1, 4)
        columns = across.indices.reshape(-1, 4, 1) * self.z.count + down.indices.reshape(-1, 1, 4)
        parts = weights.ravel(), columns.ravel(), 16 * np.arange(len(x) + 1)
        return sparse.csr_array(parts, shape=(len(x), self.coefficients.size))

    def curvature(self, vertical_weight: float) -> Matrix:
        """An operator whose square is ∫ (f_xx² + 2w f_xz² + w² f_zz²) dx dz."""
        terms = [(2, 0, 1.0), (1, 1, np.sqrt(2 * vertical_weight)), (0, 2, vertical_weight)]
        parts = [w * sparse.kron(self.x.derivative(i), self.z.derivative(j)) for i, j, w in terms]
        return sparse.csr_array(sparse.vstack(parts)) * np.sqrt(self.x.step * self.z.step)

    def slope(self) -> Matrix:
        """An operator whose square is ∫ f_x² dx dz."""
        across = sparse.kron(self.x.derivative(1), self.z.derivative(0))
        return sparse.csr_array(across) * np.sqrt(self.x.step * self.z.step)
