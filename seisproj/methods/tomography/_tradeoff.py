"""The trade-off between misfit and roughness, and the smoothing at its corner."""

from functools import partial

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, Table
from seisproj.methods.tomography._problem import Problem


def tradeoff_curve(
    problem: Problem, observed: Array, smoothings: list[float], context: Context
) -> Table:
    """Invert with each smoothing, and choose the one at the corner."""
    values = sorted(set(smoothings), reverse=True)
    trials = context.map(partial(_trial, problem, observed), values, "smoothings")
    chi, rms, roughness = np.array(list(trials)).T
    best = corner(roughness, chi)
    if best is None:
        # The least structure that fits about as well as any.
        best = int(np.argmax(chi <= max(1, 1.02 * chi.min())))
        context.warn(
            f"The trade-off curve has no corner between smoothings of {values[-1]:g} and "
            f"{values[0]:g}, so the smoothest good fit was taken. Try a wider range."
        )
    columns = {"smoothing": values, "rms": rms, "chi_squared": chi**2, "roughness": roughness}
    return Table({**columns, "chosen": np.arange(len(values)) == best}, {"rms": "s"})


def corner(roughness: Array, misfit: Array) -> int | None:
    """The point farthest below the line between the ends of the curve, on logarithmic axes."""
    x, y = np.log(np.maximum([roughness, misfit], 1e-30))
    if x[-1] <= x[0] or y[0] - y[-1] < 0.02:
        return None
    below = (y[0] - y) / (y[0] - y[-1]) - (x - x[0]) / (x[-1] - x[0])
    return int(below.argmax()) if below.max() > 0.05 else None


def _trial(problem: Problem, observed: Array, smoothing: float) -> tuple[float, float, float]:
    last = problem.solve(observed, smoothing).history[-1]
    return last.chi, last.rms, last.roughness
