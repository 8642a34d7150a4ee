"""Polynomial trends of scattered values."""

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError

GRAVITY = "m/s^2"


def fit_trend(values: Array, order: int, *coordinates: Array) -> Array:
    """The least-squares polynomial of one or two coordinates, at every point, ignoring NaN."""
    scaled = [(at - at.mean()) / np.ptp(at) for at in coordinates if np.ptp(at) > 0]
    u, v = [*scaled, *[np.zeros(values.shape)] * 2][:2]
    powers = [
        (i, j) for i in range(order + 1) for j in range((order + 1 - i) if len(scaled) > 1 else 1)
    ]
    design, known = np.stack([u**i * v**j for i, j in powers], axis=-1), np.isfinite(values)
    if known.sum() <= len(powers):
        raise DataError(f"{known.sum()} values are too few for a trend of order {order}.")
    return design @ np.linalg.lstsq(design[known], values[known])[0]


def require_gravity(values: Array, name: str) -> Array:
    """Anomalies in SI, which are never as large as those in mGal."""
    if np.nanmax(np.abs(values), initial=0) > 0.02:
        raise DataError(
            f'"{name}" reaches {np.nanmax(np.abs(values)):g} m/s², which no anomaly does. If it is '
            f'in mGal, title its column "{name} (mGal)"; if it is absolute, use reduce_gravity.'
        )
    return values
