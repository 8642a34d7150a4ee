"""Stations and directions on the compass."""

import numpy as np

from seisproj.data import Array, Frame
from seisproj.data.errors import listing
from seisproj.methods import DataError, Table


def compass_places(headers: Table, frame: Frame) -> Array:
    """East and north of each receiver from their centre, by true north there."""
    x, y = (headers.get(f"receiver_{axis}", np.nan).astype(float) for axis in "xy")
    if (unplaced := np.isnan(x + y)).any():
        key = next(name for name in ("station", "channel", "trace") if name in headers)
        raise DataError(
            f"there is no position for {key} {listing(np.unique(headers[key][unplaced]))}. Give "
            "the step that reads the traces a geometry, an inventory or stations."
        )
    turn = np.radians(frame.north(x.mean(), y.mean()))
    x, y = x - x.mean(), y - y.mean()
    return np.c_[x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)]


def spacing_and_aperture(places: Array) -> tuple[float, float]:
    """The median distance to a station's nearest neighbour, and the greatest between any two."""
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    if not apart.any():
        raise DataError("the stations of an array all stand at one place. Check their positions.")
    return float(np.median(np.where(apart > 0, apart, np.inf).min(axis=1))), float(apart.max())


def back_azimuths(headers: Table, frame: Frame) -> Array:
    """From each receiver toward its source, in degrees clockwise from true north."""
    known = headers.get("back_azimuth", np.nan).astype(float)
    if np.isnan(known).any():
        at = {a: headers.get(f"receiver_{a}", np.nan) for a in "xy"}
        x, y = (headers.get(f"source_{a}", np.nan) - at[a] for a in "xy")
        if np.isnan(x + y)[np.isnan(known)].any():
            raise DataError(
                "the direction to the source is not known. Set back_azimuth, or give the shots or "
                "events and the stations their positions."
            )
        north = frame.north(float(np.nanmean(at["x"])), float(np.nanmean(at["y"])))
        known = np.where(np.isnan(known), np.degrees(np.arctan2(x, y)) + north, known)
    return known % 360
