"""Magnetotelluric impedances of layers and of sections, with their derivatives.

Time goes as exp(+iωt) and impedances are E/H in ohms, signed so that both modes of a half-space
have a phase of +45°. In TE the electric field runs along the strike, and in TM the magnetic one.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from seisproj.data.arrays import Array

MU = 4e-7 * np.pi
Mode = Literal["te", "tm"]


def skin_depth(resistivity: Array | float, frequency: Array | float) -> Array:
    return np.sqrt(resistivity / (np.pi * MU * frequency))


def layered_impedance(resistivity: Array, thickness: Array, frequency: Array) -> Array:
    """By Wait's recursion. The last layer has no thickness, and no end."""
    if len(resistivity) != len(thickness) + 1:
        raise ValueError("every layer but the last needs a thickness")
    induction = 2j * np.pi * MU * np.asarray(frequency)
    impedance = np.sqrt(induction * resistivity[-1])
    for rho, h in zip(resistivity[-2::-1], thickness[::-1], strict=True):
        own = np.sqrt(induction * rho)
        reflected = (impedance - own) / (impedance + own) * np.exp(-2 * h * own / rho)
        impedance = own * (1 + reflected) / (1 - reflected)
    return impedance


@dataclass(frozen=True)
class Mesh:
    """The edges of the cells under a flat surface, and the heights of the cells in the air."""

    x: Array
    depth: Array
    air: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x) - 1, len(self.depth) - 1


def section_impedance(
    mesh: Mesh,
    resistivity: Array,
    frequency: float,
    mode: Mode,
    nodes: Array,
    derivatives: bool = False,
) -> tuple[Array, Array | None]:
    """The impedance at surface nodes, by finite volumes; and ∂ ln Z / ∂ ln ρ for each cell.

    It solves ∇·(a ∇u) = b u, with a = 1 and b = iωμ/ρ for the electric field of TE, and with
    a = ρ and b = iωμ for the magnetic field of TM. u is 1 at the top, and nothing crosses the sides
    or the base.
    """
    if resistivity.shape != mesh.shape or not np.all(resistivity > 0):
        raise ValueError("each cell needs a positive resistivity")
    induction = 2j * np.pi * MU * frequency
    # Below six skin depths of the most resistive path, nothing matters.
    spent = np.cumsum(np.diff(mesh.depth) / skin_depth(resistivity.max(axis=0), frequency))
    rho = resistivity[:, : max(int(np.searchsorted(spent, 6.0)) + 1, 2)]
    top = len(mesh.air) if mode == "te" else 0
    dx = np.diff(mesh.x)[:, None]
    dz = np.r_[mesh.air[::-1][:top], np.diff(mesh.depth)[: rho.shape[1]]]
    if mode == "te":
        a, b = np.ones((len(dx), len(dz))), np.pad(induction / rho, ((0, 0), (top, 0)))
    else:
        a, b = rho, np.full(rho.shape, induction)
    system = _System(a * dz / (2 * dx), a * dx / (2 * dz), b * dx * dz / 4)
    field = system.solve(np.zeros((1, len(dx) + 1, len(dz) + 1)), np.ones((1, len(dx) + 1)))[0]

    at, width = np.arange(len(nodes)), (np.r_[dx[:, 0], 0] + np.r_[0, dx[:, 0]])[nodes] / 2
    probes = np.zeros((len(nodes), *field.shape))
    probes[at, nodes, top] = 1
    # Each row of this, applied to the field, gives the flux that goes down through one node.
    fluxes = system.below(top).apply(probes)
    flux = np.einsum("sij,ij->s", fluxes, field)
    impedance = induction * width * field[nodes, top] / flux if mode == "te" else flux / width
    if not derivatives:
        return impedance, None

    if mode == "te":
        # The flux equals minus that into the air, which no resistivity enters directly.
        sources = (
            probes / field[nodes, top, None, None]
            + (system.apply(probes) - fluxes) / flux[:, None, None]
        )
        product = system.solve(sources, np.zeros((len(nodes), len(dx) + 1))) * field
        product = product[:, 1:] + product[:, :-1]
        found = (system.mass * (product[..., 1:] + product[..., :-1]))[..., top:]
    else:
        adjoint = system.solve(np.zeros_like(probes), probes[..., 0] / flux[:, None])
        across = np.diff(adjoint, axis=1) * np.diff(field, axis=0)
        down = np.diff(adjoint, axis=2) * np.diff(field, axis=1)
        found = system.across * (across[..., 1:] + across[..., :-1])
        found += system.down * (down[:, 1:] + down[:, :-1])
    return impedance, np.pad(found, ((0, 0), (0, 0), (0, mesh.shape[1] - rho.shape[1])))


class _System:
    """A symmetric five-point operator, from what each cell adds to its edges and its corners."""

    def __init__(self, across: Array, down: Array, mass: Array) -> None:
        self.across, self.down, self.mass = across, down, mass
        self._x, self._z = _to_nodes(across, 1), _to_nodes(down, 0)
        self._centre = (
            _to_nodes(_to_nodes(mass, 0), 1) + _to_nodes(self._x, 0) + _to_nodes(self._z, 1)
        )
        self._factors: tuple[Array, Array] | None = None

    def below(self, level: int) -> "_System":
        """The part that the cells below one row of nodes make."""
        is_below = np.arange(self.mass.shape[1]) >= level
        return _System(self.across * is_below, self.down * is_below, self.mass * is_below)

    def apply(self, fields: Array) -> Array:
        result = self._centre * fields
        result[:, 1:] -= self._x * fields[:, :-1]
        result[:, :-1] -= self._x * fields[:, 1:]
        result[..., 1:] -= self._z * fields[..., :-1]
        result[..., :-1] -= self._z * fields[..., 1:]
        return result

    def solve(self, sources: Array, top: Array) -> Array:
        """The fields that have these values along the top, and these sources below it."""
        band = self._centre.shape[1] - 1
        if self._factors is None:
            rows = np.zeros((3 * band + 1, self._centre[:, 1:].size), dtype=complex, order="F")
            down, across = (
                np.pad(self._z[:, 1:], ((0, 0), (0, 1))).ravel()[:-1],
                self._x[:, 1:].ravel(),
            )
            rows[2 * band] = self._centre[:, 1:].ravel()
            rows[2 * band - 1, 1:] = rows[2 * band + 1, :-1] = -down
            rows[band, band:] = rows[3 * band, :-band] = -across
            self._factors = lapack.zgbtrf(rows, band, band, overwrite_ab=True)[:2]
        right = sources[..., 1:].astype(complex)
        right[..., 0] += self._z[:, 0] * top
        factors, pivots = self._factors
        inner = lapack.zgbtrs(factors, band, band, right.reshape(len(right), -1).T, pivots)[0]
        return np.concatenate([top[..., None], inner.T.reshape(right.shape)], axis=-1)


def _to_nodes(values: Array, axis: int) -> Array:
    """The sum of the two values on either side of each node along an axis."""
    padded = np.pad(values, [(1, 1) if one == axis else (0, 0) for one in range(2)])
    return padded[1:] + padded[:-1] if axis == 0 else padded[:, 1:] + padded[:, :-1]
