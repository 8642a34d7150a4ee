"""The resolution matrix R = (H + P)⁻¹ H of a linearised inversion, with H = JᵀWJ and a penalty P.

A large one is estimated in a basis V of the leading eigenvectors of P⁻¹H, which a randomised search
finds: R ≈ V (Vᵀ(H + P)V)⁻¹ (HV)ᵀ.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist

from seisproj.data.arrays import Array

_ROWS_AT_ONCE, _COLUMNS_AT_ONCE = 500, 100
# An entry is listed if it is at least this share of the largest in its row.
_LISTED = 0.05


class Factors(NamedTuple):
    """R = left rightᵀ, or `left` itself; and the variance that noise gives each unknown."""

    left: Array
    right: Array | None
    variance: Array


class RowSummary(NamedTuple):
    """For each row of R. `entries` are the rows, columns and values of the largest."""

    diagonal: Array
    norm: Array
    smearing: Array
    error: Array
    entries: tuple[Array, ...]


def _definite(penalty: Any, free: Array, sensitivity: Array, ridge: float) -> sparse.csr_array:
    """The penalty of the free unknowns, with a little added for what it does not constrain."""
    penalty = sparse.csr_array(penalty)[free][:, free]
    scale = penalty.diagonal() + sensitivity[free]
    return sparse.csr_array(penalty + sparse.diags_array(ridge * scale + (scale == 0)))


def exact(jacobian: Any, weights: Array, penalty: Any, free: Array) -> Factors:
    """R among the unknowns numbered in `free`. `jacobian` is a `sensitivity.Jacobian`."""
    normal = jacobian.normal_matrix(weights)
    penalty = _definite(penalty, free, np.diag(normal), 1e-10)
    inverse = normal[np.ix_(free, free)]
    del normal
    entries = penalty.tocoo()
    inverse[entries.row, entries.col] += entries.data
    inverse = linalg.lapack.dpotri(linalg.cholesky(inverse.T, overwrite_a=True), overwrite_c=True)[
        0
    ]
    inverse += np.triu(inverse, 1).T
    # R = I - (H + P)⁻¹ P needs only a sparse product.
    matrix = -(penalty @ inverse.T).T
    matrix[np.diag_indices(len(free))] += 1
    return Factors(matrix, None, np.einsum("ij,ij->i", matrix, inverse))


def estimated(
    jacobian: Any,
    weights: Array,
    penalty: Any,
    free: Array,
    rank: int,
    seed: int,
    mapper: Callable[[Any, Sequence[Any], str], Iterator[Array]],
) -> Factors:
    """The same within `rank` patterns. `mapper` runs the products with H, as `Context.map` does."""
    sensitivity = jacobian.squares(weights)
    rough = sparse.csc_array(_definite(penalty, free, sensitivity, 1e-5))
    factors = splu(rough, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)

    def times_normal(columns: Array) -> Array:
        pieces = np.array_split(columns.T, -(-rank // _COLUMNS_AT_ONCE))
        work = partial(_products, jacobian, weights, free)
        return np.vstack(list(mapper(work, pieces, "patterns"))).T

    # Random data, projected back along the rays, are patterns that the picks see.
    random, root = np.random.default_rng(seed), np.sqrt(weights)
    seen = np.array(
        [(jacobian.T @ (root * random.normal(size=len(root))))[free] for _ in range(rank)]
    ).T
    for _ in range(2):
        basis = linalg.qr(factors.solve(seen), mode="economic", overwrite_a=True)[0]
        seen = times_normal(basis)
    normal = basis.T @ seen
    stiffness = basis.T @ (_definite(penalty, free, sensitivity, 1e-10) @ basis)
    left = basis @ linalg.inv(normal + stiffness)
    return Factors(left, seen, np.einsum("ij,ij->i", left @ normal, left))


def _products(jacobian: Any, weights: Array, free: Array, vectors: Array) -> Array:
    whole = np.zeros((len(vectors), jacobian.shape[1]))
    whole[:, free] = vectors
    return np.array([jacobian.normal(weights, vector)[free] for vector in whole])


def summarise(factors: Factors, places: Array, most_per_row: int) -> RowSummary:
    """The rows and columns of the first unknowns, which have `places`; the rest are time terms."""
    count, parts = len(places), []
    # A node that no ray touches has a column of zeros.
    columns = np.arange(count)
    if factors.right is not None:
        columns = np.flatnonzero(factors.right[:count].any(axis=1))
        right = factors.right[columns].T
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, count))
        if factors.right is None:
            block, diagonal = factors.left[rows, :count], factors.left[rows, rows]
        else:
            block = factors.left[rows] @ right
            diagonal = np.einsum("ij,ij->i", factors.left[rows], factors.right[rows])
        squares = block**2
        total = squares.sum(axis=1)
        moment = np.einsum("ij,ij->i", squares, cdist(places[rows], places[columns]))
        least = np.maximum(_LISTED**2 * squares.max(axis=1), 1e-12)
        if most_per_row < len(columns):
            least = np.maximum(least, np.partition(squares, -most_per_row)[:, -most_per_row])
        i, k = np.nonzero(squares >= least[:, None])
        smearing = moment / np.maximum(total, 1e-300)
        parts.append((diagonal, np.sqrt(total), smearing, rows[i], columns[k], block[i, k]))
    diagonal, norm, smearing, *entries = map(np.concatenate, zip(*parts, strict=True))
    error = np.sqrt(np.maximum(factors.variance[:count], 0))
    return RowSummary(diagonal, norm, smearing, error, tuple(entries))
