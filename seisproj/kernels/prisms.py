"""The vertical attraction of rectangular prisms, exact at any distance (Nagy et al., 2000).

z is positive down, and so is the attraction. A prism's field is one function summed with
alternating signs over its corners. Neighbours in a mesh share corners, so each corner is evaluated
once, weighted by the densities around it.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.jit import kernel

G = 6.6743e-11


def cell_edges(nodes: Array) -> Array:
    """The edges of cells around two or more nodes."""
    middles = (nodes[1:] + nodes[:-1]) / 2
    return np.r_[2 * nodes[0] - middles[0], middles, 2 * nodes[-1] - middles[-1]]


def mesh_corners(edges: Sequence[Array], density: Array) -> tuple[Array, Array]:
    """The corners of a mesh that matter, as rows of coordinates, and their weights.

    `edges` are those along (x, y, z), or along (x, z) for cells that never end along y.
    """
    if density.shape != tuple(len(one) - 1 for one in edges):
        raise ValueError("there must be a density for each cell")
    weights = np.pad(density.astype(float), 1)
    for axis in range(density.ndim):
        weights = -np.diff(weights, axis=axis)
    at = np.nonzero(weights)
    return np.column_stack([one[i] for one, i in zip(edges, at, strict=True)]), weights[at]


def column_corners(
    x: Array, y: Array, top: Array, base: float, density: float
) -> tuple[Array, Array]:
    """The same for columns from `top` down to `base`, between the edges `x` and `y`.

    A column whose top lies below the base has the opposite density.
    """
    corners, weights = [], []
    for i, j in itertools.product((0, 1), repeat=2):
        east, north = np.meshgrid(x[i : len(x) - 1 + i], y[j : len(y) - 1 + j], indexing="ij")
        corners += [np.stack([east, north, top], axis=-1)[top != base]]
        weights += [np.full(len(corners[-1]), density * (-1) ** (i + j + 1))]
    # At the base, the corners that columns share cancel.
    sheet = mesh_corners([x, y], density * (top != base))
    corners += [np.column_stack([sheet[0], np.full(len(sheet[1]), base)])]
    return np.vstack(corners), np.concatenate([*weights, sheet[1]])


def attraction(corners: Array, weights: Array, stations: Array) -> Array:
    """In m/s², at stations that have the same two or three coordinates as the corners."""
    if corners.shape != (len(weights), stations.shape[1]) or stations.shape[1] not in (2, 3):
        raise ValueError("corners and stations need the same 2 or 3 coordinates")
    columns = np.ascontiguousarray(corners.T, dtype=float)
    summed = _sum_in_space if stations.shape[1] == 3 else _sum_in_section
    return G * summed(columns, weights.astype(float), np.ascontiguousarray(stations, dtype=float))


@kernel
def _sum_in_space(corners: Array, weights: Array, stations: Array) -> Array:
    totals = np.zeros(len(stations))
    for s, (east, north, down) in enumerate(stations):
        total = 0.0
        for c, weight in enumerate(weights):
            x, y, z = corners[0, c] - east, corners[1, c] - north, corners[2, c] - down
            r = np.sqrt(x * x + y * y + z * z)
            term = z * np.arctan(x * y / (z * r)) if z != 0 else 0.0
            # For a negative y, y + r loses its digits, and this equal form does not.
            if x != 0:
                term -= x * np.log(y + r if y >= 0 else (x * x + z * z) / (r - y))
            if y != 0:
                term -= y * np.log(x + r if x >= 0 else (y * y + z * z) / (r - x))
            total += weight * term
        totals[s] = total
    return totals


@kernel
def _sum_in_section(corners: Array, weights: Array, stations: Array) -> Array:
    totals = np.zeros(len(stations))
    for s, (east, down) in enumerate(stations):
        for c, weight in enumerate(weights):
            x, z = corners[0, c] - east, corners[1, c] - down
            totals[s] += weight * x * np.log(x * x + z * z) if x != 0 else 0.0
            totals[s] += weight * 2 * z * np.arctan(x / z) if z != 0 else 0.0
    return totals
