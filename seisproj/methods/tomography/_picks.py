"""Which picks can be inverted, and how much each is trusted."""

import numpy as np

from seisproj.data import Array
from seisproj.data.errors import listing, suggestion
from seisproj.data.geometry import positions
from seisproj.methods import Context, DataError, Picks
from seisproj.methods.tomography._layout import Layout

FEWEST_PICKS = 10
PLAUSIBLE_SPEEDS = (20.0, 12_000.0)
# Estimated errors as a share of time: the least, and the guess when there is nothing to go by.
LEAST_SHARE, USUAL_SHARE = 0.01, 0.03


def usable_picks(picks: Picks, phase: str | None, context: Context) -> Picks:
    """The picks of one phase that have a place, an offset and a positive time."""
    picks = _of_phase(picks, phase, context)
    time = picks.get("time", np.nan).astype(float)
    distance = np.linalg.norm(positions(picks, "receiver") - positions(picks, "source"), axis=1)
    faults = {
        "without a time": ~np.isfinite(time),
        "without coordinates": ~np.isfinite(distance),
        "at zero offset": distance <= 1e-6 * np.nanmax(distance, initial=0),
        "with a time of zero or less": time <= 0,
    }
    kept, reasons = np.ones(len(picks), dtype=bool), {}
    for reason, faulty in faults.items():
        if count := int(np.sum(kept & faulty)):
            reasons[reason] = f"{count} {reason}"
        kept &= ~faulty
    left_out = listing(reasons.values())
    if kept.sum() < FEWEST_PICKS:
        raise DataError(
            f"only {kept.sum()} of {len(picks)} picks can be used"
            f"{f' ({left_out})' if reasons else ''}, and an inversion needs {FEWEST_PICKS} or "
            "more. Check the geometry and the selection of the picks."
        )
    if set(reasons) - {"at zero offset"}:
        context.warn(f"Picks were left out: {left_out}.")
    elif reasons:
        context.measure("Picks left out at zero offset", int(np.sum(~kept)))
    speed = np.median(distance[kept] / time[kept])
    if not PLAUSIBLE_SPEEDS[0] <= speed <= PLAUSIBLE_SPEEDS[1]:
        raise DataError(
            f"the picks imply a speed of {speed:.3g} m/s, which no ground has. Times must be in "
            "seconds and coordinates in metres: check the units that they were read with."
        )
    return picks.take(kept)


def _of_phase(picks: Picks, phase: str | None, context: Context) -> Picks:
    phases = picks.get("phase", "P").astype(str)
    known = [str(name) for name in np.unique(phases)]
    if phase is None:
        if len(known) <= 1:
            return picks
        if "P" not in known:
            raise DataError(f'the picks have the phases {listing(known)}. Choose one with "phase".')
        phase = "P"
        context.used("phase", phase)
        context.warn(f"The picks have the phases {listing(known)}; only P is inverted.")
    if phase not in known:
        raise DataError(f'no pick has the phase "{phase}"{suggestion(phase, known)}')
    return picks.take(phases == phase)


def pick_errors(
    picks: Picks, layout: Layout, error: float | None, share: float | None, context: Context
) -> tuple[Array, bool]:
    """The standard error of each pick, and whether the errors were estimated here."""
    from seisproj.kernels.traveltime_curves import areal_scatter, scatter

    time = picks["time"].astype(float)
    if error is not None or share is not None:
        return (error or 0.0) + (share or 0.0) * time, False
    given = picks.get("error", np.nan).astype(float)
    known = np.isfinite(given) & (given > 0)
    if known.any():
        if not known.all():
            context.warn(f"{np.sum(~known)} picks have no error, and get the median of the others.")
        usual = np.median(given[known])
        # One pick with a tiny error must not outweigh hundreds.
        return np.where(known, np.maximum(given, usual / 10), usual), False
    floor = 0.25 * float(np.median(time))
    offset = (layout.receiver - layout.source)[:, :-1]
    if layout.line:
        found = scatter(layout.gathers, offset[:, 0], time, time + floor)
    else:
        found = areal_scatter(layout.gathers, offset, time, time + floor)
    share = USUAL_SHARE if found is None else max(found, LEAST_SHARE)
    context.used("error", share * floor)
    context.used("relative_error", share)
    return share * (time + floor), True
