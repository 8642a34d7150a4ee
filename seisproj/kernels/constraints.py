"""Measures of a model's structure on uneven nodes, whose values do not depend on the spacing."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import sparse

from seisproj.data.arrays import Array


def widths(nodes: Array) -> Array:
    """The length of axis that each node stands for."""
    return np.diff(np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]])


def structure(
    axes: Sequence[Array], weights: Sequence[Array | float], vertical: float, length: float
) -> sparse.csr_array:
    """W such that |W m|² = ∫ a m² / L² + b Σ (∂m)² + c L² Σ (∂²m)², over an area or a volume / L.

    The last axis is depth, and each derivative along it is multiplied by `vertical`. The `weights`
    a, b and c are numbers, or have a value for each depth. L is `length`; the result has no unit.
    """
    scaled, parts = [nodes / length for nodes in axes], []
    for order, weight in enumerate(weights):
        if not np.any(weight):
            continue
        for along in range(len(axes) if order else 1):
            orders = [order * (axis == along) for axis in range(len(axes))]
            factors = [_derivative(n, o, 1.0) for n, o in zip(scaled[:-1], orders, strict=False)]
            factors.append(vertical ** orders[-1] * _derivative(scaled[-1], orders[-1], weight))
            parts.append(reduce(sparse.kron, factors))
    operator = sparse.csr_array(sparse.vstack(parts))
    operator.eliminate_zeros()
    return operator


def _derivative(nodes: Array, order: int, weight: Array | float) -> sparse.sparray:
    """The operator whose square integrates the weighted square of a derivative along one axis."""
    count, gaps, weight = len(nodes), np.diff(nodes), np.broadcast_to(weight, len(nodes))
    if order == 0:
        return sparse.diags_array(np.sqrt(weight * widths(nodes)))
    slope = sparse.diags_array([-1 / gaps, 1 / gaps], offsets=[0, 1], shape=(count - 1, count))
    if order == 1:
        return sparse.diags_array(np.sqrt((weight[1:] + weight[:-1]) / 2 * gaps)) @ slope
    slope = sparse.csr_array(slope)
    scale = np.sqrt(weight[1:-1] / widths(nodes)[1:-1])
    return sparse.csr_array((slope[1:] - slope[:-1]).multiply(scale[:, None]))
