"""The project's coordinate frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seisproj.data.arrays import Array
from seisproj.data.errors import DataError


@dataclass(frozen=True)
class Frame:
    """How x and y relate to latitude and longitude (WGS 84).

    With an `origin` (lat, lon), x and y are those of an azimuthal equidistant projection about it,
    turned so that the y axis points `rotation` degrees clockwise from true north. With only a
    `crs`, they are its easting and northing in metres. With neither, the frame is on no map.
    """

    crs: str | None = None
    origin: tuple[float, float] | None = None
    rotation: float = 0.0

    @property
    def is_on_map(self) -> bool:
        return self.crs is not None or self.origin is not None

    def from_geographic(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """x and y of points given in degrees."""
        if np.any(np.abs(lat) > 90):
            raise DataError(
                f"a latitude of {np.max(np.abs(lat)):g}° is beyond the pole; "
                "latitude and longitude may be swapped."
            )
        east, north = self._transformer("EPSG:4326").transform(lon, lat)
        return self._turn(east, north, self.rotation)

    def to_geographic(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Latitude and longitude in degrees."""
        east, north = self._turn(x, y, -self.rotation)
        lon, lat = self._transformer("EPSG:4326").transform(east, north, direction="INVERSE")
        return np.asarray(lat), np.asarray(lon)

    def from_projected(self, easting: Array, northing: Array) -> tuple[Array, Array]:
        """x and y of points given in metres in the project's `crs`."""
        if self.origin is None:
            return np.asarray(easting, dtype=float), np.asarray(northing, dtype=float)
        if self.crs is None:
            raise DataError(
                "eastings and northings cannot be placed in the local frame without their "
                'coordinate system. Set crs in [project], such as "EPSG:32636".'
            )
        east, north = self._transformer(self.crs).transform(easting, northing)
        return self._turn(east, north, self.rotation)

    def north(self, x: float, y: float) -> float:
        """Degrees clockwise from true north to the y axis, at a point.

        Add it to a direction measured from the y axis to get an azimuth.
        """
        if not self.is_on_map:
            return self.rotation
        import pyproj

        lat, lon = self.to_geographic(np.array([x, x]), np.array([y, y + 1.0]))
        return float(pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[0])

    def check(self) -> None:
        """Raise DataError if `crs` is not a projection in metres."""
        self._transformer("EPSG:4326")

    def _transformer(self, source: str) -> Any:
        import pyproj

        if not self.is_on_map:
            raise DataError(
                "latitude and longitude need a map frame. In [project], set "
                'origin = { lat = ..., lon = ... }, or a crs such as "EPSG:32636".'
            )
        try:
            crs = pyproj.CRS(self.crs) if self.crs else None
        except pyproj.exceptions.CRSError:
            raise DataError(
                f'crs "{self.crs}" in [project] is not known; write it like "EPSG:32636".'
            ) from None
        if crs and (not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1):
            raise DataError(
                f'crs "{self.crs}" in [project] is not a projection in metres. Choose one that '
                "is, such as the UTM zone, or leave it out and set an origin."
            )
        if self.origin:
            lat, lon = self.origin
            crs = pyproj.CRS(proj="aeqd", lat_0=lat, lon_0=lon, datum="WGS84")
        return pyproj.Transformer.from_crs(source, crs, always_xy=True)

    @staticmethod
    def _turn(east: Array, north: Array, degrees: float) -> tuple[Array, Array]:
        sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        east, north = np.asarray(east), np.asarray(north)
        if not (np.isfinite(east).all() and np.isfinite(north).all()):
            raise DataError(
                "some points lie outside the project's map projection; check its crs, and "
                "whether latitude and longitude are swapped."
            )
        return east * cos - north * sin, east * sin + north * cos
