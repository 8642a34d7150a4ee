"""Three-component sensors, and the directions of their components."""

from dataclasses import dataclass

import numpy as np

from seisproj.data import Array
from seisproj.data.errors import listing
from seisproj.methods import Context, DataError, Table, Traces
from seisproj.methods.arrays._gathers import is_recorded, sensor_rows
from seisproj.methods.conditioning._live import time_axis
from seisproj.methods.reflection._traces import dominant_period

# The azimuth and the dip that a component's letter promises.
_NOMINAL = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}


@dataclass(frozen=True)
class Sensors:
    """The traces of whole sensors, three after three, each live only where all three are."""

    traces: Traces

    @classmethod
    def of(cls, traces: Traces, context: Context) -> "Sensors":
        axis = time_axis(traces)
        if "component" not in traces:
            raise DataError('the traces have no header "component". Set it with edit_headers.')
        live, letters = is_recorded(traces), traces["component"].astype(str)
        whole, broken = [], []
        for rows in sensor_rows(traces.headers):
            if len(rows := rows[live[rows]]) == 3 == len(set(letters[rows])):
                whole.append(rows)
            elif len(rows):
                broken.append(f"{_name(traces.headers, rows[0])} has {'+'.join(letters[rows])}")
        if not whole:
            raise DataError(
                f"no sensor has three live components: {listing(broken, 4)}. They must share a "
                "station and a position, and be of one instrument."
            )
        if broken:
            context.warn(f"Sensors without three live components are left out: {listing(broken)}.")
        kept = traces.take(np.concatenate(whole))
        start = kept.headers.get("live_start", axis.start).reshape(-1, 3).max(axis=1)
        end = kept.headers.get("live_end", axis.end).reshape(-1, 3).min(axis=1)
        return cls(kept.with_headers(live_start=start.repeat(3), live_end=end.repeat(3)))

    @property
    def groups(self) -> list[Array]:
        return list(np.arange(len(self.traces)).reshape(-1, 3))

    def to_compass(self) -> Array:
        """For each sensor, the matrix that turns its components into east, north and up."""
        headers, letters = self.traces.headers, self.traces["component"]
        nominal = np.array([_NOMINAL.get(letter, (np.nan, 0.0)) for letter in letters])
        given = np.column_stack([headers.get(f"sensor_{n}", np.nan) for n in ("azimuth", "dip")])
        azimuth, dip = np.radians(np.where(np.isnan(given), nominal, given)).T
        if np.isnan(azimuth).any():
            row = int(np.argmax(np.isnan(azimuth)))
            raise DataError(
                f"component {letters[row]} of {_name(headers, row)} has no known direction. Give "
                "an inventory, or set the header sensor_azimuth with edit_headers."
            )
        ways = direction(azimuth, dip).reshape(-1, 3, 3)
        if (flat := np.abs(np.linalg.det(ways)) < 0.5).any():
            raise DataError(
                f"the components of {_name(headers, 3 * int(np.argmax(flat)))} are far from "
                "perpendicular. Check their sensor_azimuth and sensor_dip."
            )
        return np.linalg.inv(ways)

    def window_samples(self, window: float | None, context: Context) -> int:
        """The odd length of a covariance window, which by default holds two dominant periods."""
        axis = self.traces.axis
        if window is None:
            context.used("window", window := 2 * dominant_period(self.traces))
        if not 5 <= (count := round(window / axis.step) // 2 * 2 + 1) <= axis.count:
            raise DataError(
                f"a window of {window:.3g} s must hold five samples and fit in the record. Set "
                "it to one or two periods of the wave."
            )
        return count


def direction(azimuth: Array, dip: Array) -> Array:
    """East, north and up of unit vectors, from radians clockwise from north and downward."""
    parts = [np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), -np.sin(dip)]
    return np.stack(parts, axis=-1)


def _name(headers: Table, row: int) -> str:
    key = next(name for name in ("station", "channel", "trace") if name in headers)
    shot = f" in shot {headers['shot'][row]}" if "shot" in headers else ""
    return f"{key} {headers[key][row]}{shot}"
