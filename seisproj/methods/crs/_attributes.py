"""The CRS attributes, and their coefficients in t² = (t₀ + a m)² + b m² + c h²."""

import numpy as np

from seisproj.data import Array
from seisproj.data.errors import listing
from seisproj.methods import DataError, Grid

UNITS = {"k_nip": "1/m", "k_n": "1/m", "velocity_min": "m/s", "velocity_max": "m/s"}
WAVEFIELD = ("velocity", "angle", "k_nip", "k_n", "semblance")


def require_fields(attributes: Grid, names: tuple[str, ...] = WAVEFIELD) -> None:
    """Refuse a grid that is not a section of these attributes."""
    missing = [name for name in ("x", "time", *names) if name not in attributes]
    if missing or list(attributes.axes) != ["x", "time"]:
        step = "crs_stack" if "angle" in names else "cmp_search"
        lack = f"have no {listing(missing)}" if missing else "are not a section in x and time"
        raise DataError(f"the attributes {lack}. Name the `.attributes` of a {step} step.")


def surface_velocity(attributes: Grid) -> float:
    """The v₀ to which the angles and curvatures refer: v₀ = v² t₀ cos²β K_NIP / 2."""
    require_fields(attributes)
    some = slice(None, None, max(len(attributes["x"]) // 16, 1))
    velocity, angle, k_nip = (attributes[name][some].astype(float) for name in WAVEFIELD[:3])
    each = velocity**2 * attributes["time"] * np.cos(np.radians(angle)) ** 2 * k_nip / 2
    if not (each > 0).any():
        raise DataError("the attributes have no sample after time zero. Check the delay.")
    return float(f"{np.median(each[each > 0]):.6g}")


def coefficients(attributes: Grid, rows: Array | slice = slice(None)) -> Array:
    """[x, time, (a, b, c)] at some of the x. A CMP search's attributes give a = b = 0."""
    c = 4 / attributes["velocity"][rows].astype(float) ** 2
    if "angle" not in attributes:
        return np.stack([0 * c, 0 * c, c], axis=-1)
    v0, angle = surface_velocity(attributes), np.radians(attributes["angle"][rows])
    b = 2 * attributes["time"] * np.cos(angle) ** 2 * attributes["k_n"][rows] / v0
    return np.stack([2 * np.sin(angle) / v0, b, c], axis=-1)


def wavefield(operators: Array, time: Array, v0: float) -> dict[str, Array]:
    """The attributes of coefficients [..., (a, b, c)]. Curvatures are 0 up to time zero."""
    a, b, c = np.moveaxis(operators, -1, 0)
    sine = np.clip(a * v0 / 2, -0.9999, 0.9999)
    to_curvature = np.where(time > 1e-9, v0 / (2 * np.maximum(time, 1e-9)), 0) / (1 - sine**2)
    fields = {"velocity": 2 / np.sqrt(c), "angle": np.degrees(np.arcsin(sine))}
    fields |= {"k_nip": c * to_curvature, "k_n": b * to_curvature}
    return {name: values.astype(np.float32) for name, values in fields.items()}


def velocity_trend(attributes: Grid) -> Array:
    """One smooth stacking velocity for each time, that of the coherent events along the line."""
    from scipy.ndimage import gaussian_filter1d

    some = slice(None, None, max(len(attributes["x"]) // 200, 1))
    chance = 3 / np.maximum(attributes["fold"][some], 1) if "fold" in attributes else 0
    weight = np.maximum(attributes["semblance"][some].astype(float) - chance, 1e-3) ** 4
    sums = [weight.sum(axis=0), (weight / attributes["velocity"][some]).sum(axis=0)]
    whole, slowness = gaussian_filter1d(sums, len(attributes["time"]) / 20, axis=1)
    return whole / slowness


def between_nodes(nodes: Array, node_times: Array, times: Array, units: Array) -> Array:
    """Coefficients [x, time, 3] from those at fewer times, [x, node, (a, b, c, semblance)].

    Along one wavelet the moveout is parallel, which makes b and c proportional to t₀. Two nodes are
    blended where they differ by under half of `units` [node, 3]. Otherwise they belong to different
    events, and the nearer is taken.
    """
    place = np.interp(times, node_times, np.arange(len(node_times)))
    before = place.astype(int)
    after, part = np.minimum(before + 1, len(node_times) - 1), (place - before)[:, None]

    def carried(node: Array) -> Array:
        ratio = np.clip(times / node_times[node], 0.8, 1.25)
        return nodes[:, node, :3] * np.c_[np.ones(len(times)), ratio, ratio]

    early, late = carried(before), carried(after)
    agree = (np.abs(late - early) < 0.5 * units[before]).all(axis=-1, keepdims=True)
    return np.where(agree, early + part * (late - early), np.where(part <= 0.5, early, late))
