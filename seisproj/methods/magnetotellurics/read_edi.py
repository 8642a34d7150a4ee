"""Magnetotelluric soundings from EDI files."""

from typing import ClassVar

import numpy as np

from seisproj.data import Array, Frame
from seisproj.data.errors import listing
from seisproj.methods import Angle, Context, DataError, Field, Files, Method, Table, nullable
from seisproj.methods.magnetotellurics._impedances import Soundings, tabulate, turned


class ReadEdi(Method):
    """Impedances from EDI files, with apparent resistivity, phase, skew, strike and skin depth.

    ρ = |Z|²/(ωμ₀) with Z = E/H in ohms. The phase of yx is that of -Z, so that both are 45° over a
    half-space. Files with only cross-spectra, or only resistivities and phases, are converted. Each
    tensor is turned so that its x points `rotation` east of north, unless it lacks its diagonal.
    Tippers are not read.
    """

    citation = "Maercklin (2004, thesis), section 7.1; Swift (1967)"
    example = """
        files = "mt/*.edi"
    """
    uses_frame: ClassVar[bool] = True

    files: Files = Field(description="A file for each station.")
    rotation: Angle = Field(0.0, description="The azimuth of the tensors' x axis, as for a strike.")

    def run(self, context: Context) -> Soundings:
        from seisproj.formats.edi import read_edi

        soundings = [read_edi(path, context.warn) for path in self.files]
        names = [sounding.name for sounding in soundings]
        if len(set(names)) < len(names):
            names = [context.relative(path.with_suffix("")) for path in self.files]
            context.warn(
                "some files have the same DATAID, so stations are named after their files."
            )
        lat, lon, elevation = np.array([(s.lat, s.lon, s.elevation) for s in soundings]).T
        x, y = np.full((2, len(names)), np.nan)
        if (is_placed := np.isfinite(lat)).any():
            x[is_placed], y[is_placed] = _frame(
                lat[is_placed], lon[is_placed], context
            ).from_geographic(lat[is_placed], lon[is_placed])
        if not is_placed.all():
            context.warn(
                f"{listing(np.array(names)[~is_placed])} has no position, so x and y are NULL."
            )
        places = {"x": x, "y": y, "z": 0.0 - elevation, "lat": lat, "lon": lon}
        stations = Table({"station": names, **{name: nullable(v) for name, v in places.items()}})
        rows = stations.take(
            np.repeat(np.arange(len(names)), [len(s.frequency) for s in soundings])
        )
        frequency, own, impedance, error = (
            np.concatenate([getattr(sounding, name) for sounding in soundings])
            for name in ("frequency", "rotation", "impedance", "error")
        )
        impedance, error, is_turned = turned(impedance, error, self.rotation - own)
        if not is_turned.all():
            context.warn(
                f"{np.sum(~is_turned)} tensors of "
                f"{listing(np.unique(rows['station'][~is_turned]))} "
                "lack an element, so they stay in their own axes; see the column rotation."
            )
        context.measure("Stations", len(names))
        rotation = np.where(is_turned, self.rotation, own)
        return tabulate(rows.with_columns(frequency=frequency, rotation=rotation), impedance, error)


def _frame(lat: Array, lon: Array, context: Context) -> Frame:
    if context.frame.is_on_map:
        return context.frame
    if np.ptp(lat) > 20:
        raise DataError(
            "the stations are too far apart for one map; set crs or origin in [project]."
        )
    context.warn(
        "the project has no origin or crs, so x and y are east and north of the first station."
    )
    return Frame(origin=(float(lat[0]), float(lon[0])))
