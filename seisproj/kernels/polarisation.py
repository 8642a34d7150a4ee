"""The polarisation ellipsoid of three components in a moving window."""

import numpy as np

from seisproj.data.arrays import Array


def ellipsoids(motion: Array, count: int, centres: Array) -> tuple[Array, Array]:
    """The covariance's eigenvalues, largest first, and the principal axis in each window.

    `motion` is three components by samples. A window has the odd `count` of samples around each of
    `centres`, as far as there are any.
    """
    from scipy.ndimage import correlate1d

    def summed(values: Array) -> Array:
        # Each window is summed anew: a running sum would carry a loud arrival's rounding along.
        return correlate1d(values, np.ones(count), mode="constant")[..., centres]

    motion = motion.astype(float)
    sizes = summed(np.ones(motion.shape[1]))
    mean, (i, j) = summed(motion) / sizes, np.tril_indices(3)
    products = summed(motion[i] * motion[j]) / sizes
    covariance = np.zeros((len(centres), 3, 3))
    covariance[:, i, j] = (products - mean[i] * mean[j]).T
    values, vectors = np.linalg.eigh(covariance)
    is_still = values[:, 2] <= 1e-13 * products[i == j].sum(axis=0)
    return np.maximum(values[:, ::-1], 0) * ~is_still[:, None], vectors[:, :, 2]


def shapes(values: Array, contrast: float) -> dict[str, Array]:
    """The attributes of an ellipsoid's shape, which are NaN where nothing moves."""
    first, second, third = np.where(values[:, :1] > 0, values, np.nan).T
    return {
        "rectilinearity": 1 - (second / first) ** contrast,
        "planarity": 1 - 2 * third / (first + second),
        "ellipticity": np.sqrt(second / first),
    }
