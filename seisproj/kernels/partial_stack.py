"""A trace at any midpoint and offset, stacked from its neighbours along CRS operators.

Several operators cross any time of a far trace. Each gives a short, unstretched window of the mean
of the neighbours, and the windows are averaged with weights that favour the most coherent. The
weights sum to one, so amplitudes are kept.
"""

import numpy as np

from seisproj.data.arrays import Array
from seisproj.kernels.crs_operator import (
    BEAM,
    HALF_OFFSET,
    MIDPOINT,
    Aperture,
    Panel,
    admit,
    close,
    coherence,
    make_aperture,
)
from seisproj.kernels.jit import borrowing, kernel
from seisproj.kernels.vectors import LANES, load, store

GROWTH = 4.0
"""In a gap the apertures grow, by at most this factor, until they hold enough traces."""

_ENOUGH_WEIGHT = 2.0


def partial_stack(
    panel: Panel,
    targets: Array,
    nodes: Array,
    operators: Array,
    background: Array,
    apertures: tuple[float, float, float],
    count: int,
) -> tuple[Array, Array]:
    """`count` samples at each target (midpoint, half offset), and how many traces made them.

    `operators` is [node, event, (t₀, a, b, c, semblance)] at the midpoints `nodes`. `background`
    is a c for each sample, which serves where no operator passes. `apertures` are the reach in
    midpoint and in half offset, and the half offset below which there are no traces.
    """
    if len(nodes) != len(operators) or len(background) != count or not np.isfinite(targets).all():
        raise ValueError("each node needs its operators, and each sample a background")
    out, fold = np.zeros((len(targets), count), np.float32), np.zeros(len(targets), np.int64)
    nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, targets[:, 0])
    places = np.c_[targets, nodes[nearest]].astype(np.float64)
    operators, background = np.array(operators, np.float64), np.array(background, np.float64)
    _stack(
        panel, make_aperture(panel), places, nearest, operators, background, apertures, out, fold
    )
    return out, fold


@borrowing
def _neighbours(
    panel: Panel,
    into: Aperture,
    place: tuple[float, float, float],
    sizes: tuple[float, float, float],
) -> int:
    x, half_offset, origin = place[0], max(place[1], sizes[2]), place[2]
    growth, count = 1.0, 0
    for _ in range(7):
        count, weights, reach = 0, 0.0, growth * sizes[0]
        for gather in range(
            max(int(np.searchsorted(panel.centres, x - reach)) - 1, 0), len(panel.centres)
        ):
            for trace in range(panel.starts[gather], panel.starts[gather + 1]):
                across = (panel.places[trace, MIDPOINT] - x) / reach
                along = (panel.places[trace, HALF_OFFSET] - half_offset) / (growth * sizes[1])
                weight = 1 - across**2 - along**2
                if weight > 1e-3:
                    admit(panel, into, count, trace, origin, weight)
                    count, weights = count + 1, weights + weight
            if panel.centres[gather] > x + reach:
                break
        if weights >= _ENOUGH_WEIGHT:
            break
        growth *= GROWTH ** (1 / 6)
    close(into, count)
    return count


@borrowing
def _add_window(
    panel: Panel,
    aperture: Aperture,
    count: int,
    place: tuple[float, float],
    operator: tuple[float, float, float, float],
    trust: float,
    sums: Array,
) -> None:
    (m, h), (t0, a, b, c), lanes = place, operator, len(panel.taper)
    time = np.sqrt((t0 + a * m) ** 2 + b * m * m + c * h * h)
    if not panel.start <= time < panel.start + panel.step * (sums.shape[1] - lanes - 0.5):
        return
    # The operator is moved to pass through the nearest sample.
    sample = int((time - panel.start) / panel.step + 0.5)
    square = (panel.start + sample * panel.step) ** 2 - b * m * m - c * h * h
    if square < 0:
        return
    semblance, fold = coherence(panel, aperture, count, (np.sqrt(square) - a * m, a, b, c))
    if fold > 0:
        beyond_chance = max(semblance * fold - 1, 0.0) / max(fold - 1, 1.0)
        weight = trust * ((beyond_chance + 0.1) / (1.005 - beyond_chance)) ** 2
        for lag in range(0, lanes, LANES):
            taper, at = load(panel.taper, lag), sample + lag
            share = weight * taper * taper
            beam = load(aperture.values, BEAM * aperture.values.shape[1] + lag)
            store(sums, at, load(sums, at) + share * beam)
            store(sums, sums.shape[1] + at, load(sums, sums.shape[1] + at) + share)


@kernel
def _stack(
    panel: Panel,
    aperture: Aperture,
    places: Array,
    nearest: Array,
    operators: Array,
    background: Array,
    apertures: tuple[float, float, float],
    out: Array,
    fold: Array,
) -> None:
    samples, lanes = out.shape[1], len(panel.taper)
    sums = np.empty((2, samples + lanes), np.float32)
    stride = max((panel.taper > 0).sum() // 3, 1)
    for target in range(len(places)):
        x, h, origin = places[target, 0], places[target, 1], places[target, 2]
        count = fold[target] = _neighbours(panel, aperture, (x, h, origin), apertures)
        if count == 0:
            continue
        sums[:] = 0
        place, events = (x - origin, h), operators[nearest[target]]
        for k in range(len(events)):
            operator = (events[k, 0], events[k, 1], events[k, 2], events[k, 3])
            _add_window(panel, aperture, count, place, operator, events[k, 4] + 0.01, sums)
        for j in range(0, samples, stride):
            time = max(panel.start + j * panel.step, 0.0)
            c = min(background[j], 0.999 * (time / max(h, 1e-9)) ** 2)
            operator = (np.sqrt(time * time - c * h * h), 0.0, 0.0, c)
            _add_window(panel, aperture, count, place, operator, 0.01, sums)
        for j in range(samples):
            weight = sums[1, j + lanes // 2]
            out[target, j] = panel.scale * sums[0, j + lanes // 2] / weight if weight > 0 else 0
