"""The figures that sum up a tomography, and the reasons not to trust it."""

from typing import TYPE_CHECKING

import numpy as np

from seisproj.data import Array
from seisproj.data.errors import listing
from seisproj.methods import Context, Table
from seisproj.methods.tomography._layout import Layout

if TYPE_CHECKING:
    from seisproj.kernels.gauss_newton import Inversion, Penalty
    from seisproj.kernels.terrain import Section

FEWEST_SHOTS = 3


def judge_fit(result: "Inversion", residuals: Table, estimated: bool, context: Context) -> None:
    """Measure the misfit, and warn of picks that the model does not explain."""
    last, residual, time = result.history[-1], residuals["residual"], residuals["observed"]
    context.measure("Picks used", len(residuals))
    context.measure("RMS residual", 1e3 * last.rms, "ms")
    context.measure("Relative RMS residual", 100 * np.sqrt(np.mean((residual / time) ** 2)), "%")
    context.measure("Chi squared without outliers", last.chi**2)
    context.measure("Outliers", last.outliers)
    typical = np.median(np.abs(residual) / time)
    if typical > 0.08:
        context.warn(
            f"Half of the picks are missed by more than {typical:.0%} of their time. Do not trust "
            "this model: check the picks, the geometry and the trigger times."
        )
    if result.outcome == "unfinished":
        context.warn(
            f"The inversion had not settled after {len(result.history) - 1} iterations. "
            'Raise "iterations".'
        )
    elif last.chi > (3 if estimated else 1.25):
        remedy = "the errors are too small, or the picks contradict each other"
        if result.outcome == "converged":
            remedy = f"the smoothing is too strong, {remedy}"
        context.warn(
            f"The residuals are {last.chi:.1f} times the "
            f"{'scatter' if estimated else 'errors'} of the picks: {remedy}. Look at the residuals "
            "before you interpret details."
        )
    elif last.chi < 0.5 and not estimated:
        context.warn(
            f"The residuals are only {last.chi:.2g} times the errors of the picks. If those are "
            'too large, the model is smoother than it need be: set a smaller "error".'
        )
    if last.outliers > 0.03 * len(residuals):
        context.warn(
            f"{last.outliers} of {len(residuals)} picks are outliers and have almost no weight. "
            'The residuals mark them in the column "outlier".'
        )


def judge_triggers(
    result: "Inversion", smoothness: "Penalty", layout: Layout, residuals: Table, context: Context
) -> None:
    """Warn of shots whose picks are all early or late.

    The residuals do not show them, because the model absorbs most of a delay. So the last,
    linearised problem is solved once more with a delay for each shot among its unknowns.
    """
    from scipy import sparse

    from seisproj.kernels.gauss_newton import Penalty, Response, invert

    gathers, time, errors = layout.gathers, residuals["observed"], residuals["error"]
    nodes, shots, usual = len(result.model), len(gathers), float(np.median(time))
    places = np.concatenate(gathers), np.repeat(np.arange(shots), [len(rows) for rows in gathers])
    terms = sparse.csr_array((np.full(len(time), usual), places))
    jacobian = sparse.hstack([result.jacobian, terms], format="csr")
    start = np.r_[result.model, np.zeros(shots)]
    of_model = smoothness.operator @ sparse.eye_array(nodes, nodes + shots)
    reference = np.zeros(nodes) if smoothness.reference is None else smoothness.reference
    penalties = [
        Penalty(of_model, np.r_[reference, np.zeros(shots)]),
        Penalty(sparse.eye_array(shots, nodes + shots, k=nodes), fixed=True),
    ]

    def linear(model: Array) -> Response:
        return Response(result.predicted + jacobian @ (model - start), jacobian)

    smoothing = result.history[-1].smoothing
    found = invert(linear, time, errors, start, penalties, smoothing=smoothing, iterations=2)
    delays = usual * (found.model[nodes:] - np.median(found.model[nodes:]))
    noise = 1.4826 * np.median(np.abs(time - found.predicted))
    limit = max(3 * noise, 6 * np.median(np.abs(delays)), np.median(errors))
    suspects = [
        (f"shot {residuals['shot'][rows[0]]} " if "shot" in residuals else "")
        + f"at {layout.source[rows[0], 0]:.6g} m ({1e3 * delay:+.1f} ms)"
        for rows, delay in zip(gathers, delays, strict=True)
        if abs(delay) > limit and len(rows) >= 5
    ]
    if suspects:
        context.warn(
            f"All picks of a shot seem early or late by the same time: {listing(suspects)}. Check "
            "its trigger and position; such a shot leaves a false anomaly below it."
        )


def judge_rays(inaccuracy: float, residuals: Table, context: Context) -> None:
    """Warn if the error of the predicted times matters beside that of the picks."""
    context.measure("Change of times on a finer ray grid", 1e3 * inaccuracy, "ms")
    if inaccuracy > 0.5 * max(np.median(residuals["error"]), np.std(residuals["residual"])):
        context.warn(
            f"Predicted times change by {1e3 * inaccuracy:.2g} ms on a finer grid, which is much "
            'for these picks. Lower "spacing", or raise "smoothing".'
        )


def judge_model(
    section: "Section",
    layout: Layout,
    velocity: Array,
    lengths: Array,
    limits: tuple[float, float],
    context: Context,
) -> None:
    """Warn of a model shaped by the layout, the grid or the limits. `lengths` are of rays."""
    shots, receivers = (len(np.unique(end, axis=0)) for end in (layout.source, layout.receiver))
    if min(shots, receivers) < FEWEST_SHOTS:
        context.warn(
            f"With {shots} source and {receivers} receiver positions, rays hardly cross, so "
            "changes along the line cannot be told from changes with depth. Do not trust them."
        )
    if lengths[:, -1].sum() > 0.02 * lengths.sum():
        context.warn(
            f"Rays run along the base of the model, {section.depth[-1]:.3g} m below the ground, so "
            'the velocities near it are wrong. Raise "depth".'
        )
    limited = (velocity <= limits[0] * 1.001) | (velocity >= limits[1] / 1.001)
    if lengths[limited].sum() > 0.01 * lengths.sum():
        context.warn(
            f"The velocity stands at a limit ({limits[0]:.4g} or {limits[1]:.4g} m/s) along "
            f"{lengths[limited].sum() / lengths.sum():.0%} of the ray paths. Check the picks "
            'there, or widen "velocity_range".'
        )
