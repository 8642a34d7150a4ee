"""GeoJSON (RFC 7946): longitude and latitude on WGS 84."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from seisproj.data import DataError, Frame, Table
from seisproj.formats.text import read_text

_NESTING = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}
_PATH_KEYS = ("line", "feature", "segment", "stick")
_OWN = ("feature", "segment", "lat", "lon", "x", "y", "elevation")


def is_geojson(text: str) -> bool:
    return text.lstrip()[:1] == "{" and '"coordinates"' in text


def read_geojson(path: Path) -> Table:
    """A row for each vertex, with `feature` and `segment` counted from 1, and the properties."""
    import pyarrow as pa

    try:
        document = json.loads(read_text(path, exact=True))
        crs = str(document.get("crs") or "")
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        rows = [
            {**_properties(feature), "feature": number, "segment": segment, **_vertex(vertex)}
            for number, feature in enumerate(features, start=1)
            for segment, vertices in enumerate(_paths(feature.get("geometry", feature)), start=1)
            for vertex in vertices
        ]
    except json.JSONDecodeError as error:
        raise DataError(f"{path}:{error.lineno}: this is not JSON: {error.msg.lower()}.") from None
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError, RecursionError):
        raise DataError(f"{path}: it is JSON, but not GeoJSON points, lines or polygons.") from None
    if not rows:
        raise DataError(f"{path}: it has no features with a geometry.")
    is_geographic = all(abs(row["lat"]) <= 90 and abs(row["lon"]) <= 360 for row in rows)
    if not is_geographic or (crs and not re.search(r"CRS84|\b4326\b", crs)):
        raise DataError(
            f"{path}: its coordinates are not longitude and latitude. Save it in EPSG:4326."
        )
    columns = {}
    for name in dict.fromkeys([*_OWN[:4], *(name for row in rows for name in row)]):
        values = [row.get(name) for row in rows]
        kinds = {type(value) for value in values} - {type(None)}
        if len(kinds) != 1 and not (kinds and kinds <= {int, float}):
            values = [None if value is None else str(value) for value in values]
        elif len(kinds) > 1:
            values = [None if value is None else float(value) for value in values]
        columns[name] = pa.array(values, None if kinds else pa.string())
    return Table(columns)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for key, value in (feature.get("properties") or {}).items():
        name = re.sub(r"\W+", "_", key.lower()).strip("_") or "property"
        if isinstance(value, str):
            value = value.encode(errors="replace").decode()
        elif isinstance(value, float) and math.isnan(value):
            value = None
        is_plain = isinstance(value, str | None) or (
            isinstance(value, int | float) and abs(value) < 1e18
        )
        found[f"{name}_1" if name in _OWN else name] = value if is_plain else json.dumps(value)
    return found


def _vertex(position: list[float]) -> dict[str, float]:
    if len(position) < 2 or not all(map(math.isfinite, position)):
        raise ValueError
    return dict(zip(("lon", "lat", "elevation"), map(float, position), strict=False))


def _paths(geometry: dict[str, Any] | None) -> Iterator[list[list[float]]]:
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        yield from (path for member in geometry["geometries"] for path in _paths(member))
        return
    paths, depth = [geometry["coordinates"]], _NESTING[geometry["type"]]
    for _ in range(depth - 1 + (geometry["type"] == "MultiPoint")):
        paths = [part for whole in paths for part in whole]
    yield from ([point] for point in paths) if "Point" in geometry["type"] else paths


def with_degrees(table: Table, frame: Frame) -> Table:
    """The table with `lat` and `lon`."""
    if "lat" in table and "lon" in table:
        return table
    prefix = next(
        (p for p in ("map_", "", "midpoint_") if f"{p}x" in table and f"{p}y" in table), None
    )
    if prefix is None:
        raise DataError("GeoJSON needs places, and this result has no x and y.")
    table = table.take(np.isfinite(table[f"{prefix}x"] + table[f"{prefix}y"]))
    lat, lon = frame.to_geographic(table[f"{prefix}x"], table[f"{prefix}y"])
    return table.with_columns(lat=lat, lon=lon)


def write_geojson(table: Table, stream: TextIO) -> None:
    """Lines for a table that runs along them, and else points.

    A line has as properties what is the same all along it, and z as each vertex's height.
    """
    table = table.take(np.isfinite(table["lat"] + table["lon"]))
    keys = [name for name in _PATH_KEYS if name in table]
    is_path = bool(keys) or (
        "map_x" in table and "y" not in table and "author" in table and "fault" not in table
    )
    groups = [np.arange(len(table))] if is_path else list(np.arange(len(table))[:, None])
    height = [0.0 - table["z"]] if "z" in table and not table.arrow["z"].null_count else []
    places = np.column_stack([table["lon"].round(9), table["lat"].round(9), *height]).tolist()
    rows, features = table.without("lat", "lon").to_rows(), []
    for group in (table.groups(*keys) if keys else groups) if len(table) else ():
        first = rows[group[0]]
        properties = {k: v for k, v in first.items() if all(rows[i][k] == v for i in group[1:])}
        vertices = [places[i] for i in group]
        kind, coordinates = ("LineString", vertices) if len(group) > 1 else ("Point", vertices[0])
        geometry = {"type": kind, "coordinates": coordinates}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    json.dump({"type": "FeatureCollection", "features": features}, stream, default=str)
