"""Reads SEG-Y, revisions 0 to 2, and Seismic Unix files."""

import re
from pathlib import Path

import numpy as np

from seisproj.data import Array, DataError
from seisproj.data.errors import listing
from seisproj.data.quantities import conversion
from seisproj.formats.mapping import gather, map_bytes
from seisproj.formats.records import (
    EncodedSamples,
    HeaderField,
    IntervalError,
    Overrides,
    Record,
    decode,
)
from seisproj.formats.segy_layout import Layout, segy_layout, su_layout

FIELDS = {
    "shot": HeaderField(9),
    "channel": HeaderField(13),
    "source_point": HeaderField(17),
    "cmp": HeaderField(21),
    "trace_code": HeaderField(29, "int16"),
    "fold": HeaderField(33, "int16"),
    "signed_offset": HeaderField(37),
    "receiver_elevation": HeaderField(41),
    "source_elevation": HeaderField(45),
    "source_depth": HeaderField(49),
    "elevation_scalar": HeaderField(69, "int16"),
    "coordinate_scalar": HeaderField(71, "int16"),
    "source_x": HeaderField(73),
    "source_y": HeaderField(77),
    "receiver_x": HeaderField(81),
    "receiver_y": HeaderField(85),
    "coordinate_units": HeaderField(89, "int16"),
    "uphole_time": HeaderField(95, "int16"),
    "delay": HeaderField(109, "int16"),
    "sample_count": HeaderField(115, "uint16"),
    "interval": HeaderField(117, "uint16"),
    "weighting": HeaderField(169, "int16"),
}
# From byte 181 on, the two formats differ.
SEGY_FIELDS = FIELDS | {
    "midpoint_x": HeaderField(181),
    "midpoint_y": HeaderField(185),
    "inline": HeaderField(189),
    "crossline": HeaderField(193),
    "time_scalar": HeaderField(215, "int16"),
}
SU_FIELDS = FIELDS | {"d1": HeaderField(181, "float32"), "f1": HeaderField(185, "float32")}
DEAD, DEPTH, SU_DEPTH = 2, 25, 130
COMPONENT_CODES = {"Z": 12, "Y": 13, "X": 14}
AXIS_NOTE = re.compile(r"SEISPROJ AXIS (TIME|DEPTH) START (-?\d+\.\d+(?:E[-+]\d\d)?) ")
_HEADERS_AT_A_TIME = 2048


def read_segy(path: Path, overrides: Overrides) -> Record:
    content = map_bytes(path)
    return _record(path, content, segy_layout(path, content, overrides), overrides)


def read_su(path: Path, overrides: Overrides) -> Record:
    content = map_bytes(path)
    return _record(path, content, su_layout(path, content, overrides), overrides)


def _record(path: Path, content: Array, layout: Layout, overrides: Overrides) -> Record:
    standard = SU_FIELDS if layout.is_su else SEGY_FIELDS
    raw = _read_fields(content, layout, standard | overrides.fields)
    for name in overrides.fields:
        if not np.isfinite(raw[name]).all():
            raise DataError(f'{path}: header "{name}" is not a number. Check its byte and type.')
    code, note = raw["trace_code"], AXIS_NOTE.search(layout.text)
    is_depth = (code == (SU_DEPTH if layout.is_su else DEPTH)).any() or (
        note and note[1] == "DEPTH"
    )
    axis = overrides.axis or ("depth" if is_depth else "time")
    metre = conversion(overrides.length_unit or ("ft" if layout.feet else "m"), "m")
    # A delay is in milliseconds, or metres, and an interval in thousandths of that.
    per_unit = 1e3 if axis == "time" else 1 / metre
    scalar = raw.get("time_scalar", np.zeros(len(code), dtype=np.int64))
    scalar = np.where(np.isin(np.abs(scalar), 10 ** np.arange(5)), scalar, 1)
    start = _scaled(raw["delay"], scalar) / per_unit
    if note and (np.abs(start - float(note[2])) <= _scaled(np.array(1), scalar) / per_unit).all():
        start[:] = float(note[2])
    if layout.is_su and axis == "depth" and 0 < raw["d1"][0] < 1e9 and abs(raw["f1"][0]) < 1e9:
        interval, start[:] = (float(str(np.float32(raw[name][0]))) * metre for name in ("d1", "f1"))
    else:
        interval = overrides.interval or _interval(path, layout, raw["interval"]) / (1e3 * per_unit)

    weights = np.where((raw["weighting"] > 0) & (raw["weighting"] < 64), raw["weighting"], 0)
    scales = 2.0**-weights if "int" in layout.encoding and weights.any() else None
    offsets = layout.offsets + layout.header_bytes
    samples = EncodedSamples(path, offsets, layout.lengths, layout.encoding, layout.order, scales)
    keys = ("shot", "channel", "source_point", "cmp", "inline", "crossline")
    headers: dict[str, Array] = {
        name: raw[name].astype(np.int64) for name in keys if name in raw and raw[name].any()
    }
    if "shot" not in headers and "source_point" in headers:
        headers["shot"] = headers.pop("source_point")
    if (raw["fold"] > 1).any():
        headers["fold"] = raw["fold"]
    if raw["uphole_time"].any():
        headers["uphole_time"] = _scaled(raw["uphole_time"], scalar) / 1e3
    if not layout.is_su and np.isin(code, list(COMPONENT_CODES.values())).any():
        headers["component"] = np.full(len(code), None, dtype=object)
        for component, value in COMPONENT_CODES.items():
            headers["component"][code == value] = component
    headers["dead"] = (code == DEAD) | (code == 3)
    kind = "SU" if layout.is_su else "SEG-Y"
    interval = overrides.interval or interval
    record = Record(path, kind, samples, interval, start, layout.lengths, headers, axis)
    record.warnings += layout.warnings
    trust_midpoints = bool(note) or "midpoint_x" in overrides.fields
    _add_positions(record, raw, metre, trust_midpoints, layout.revision)
    headers |= {name: raw[name] for name in overrides.fields if name not in SEGY_FIELDS}
    if not overrides.sample_format:
        _check_encoding(record, content, layout)
    _describe(record, layout)
    return record


def _read_fields(
    content: Array, layout: Layout, fields: dict[str, HeaderField]
) -> dict[str, Array]:
    columns = {
        name: np.empty(len(layout.offsets), np.int64 if "int" in spec.type else np.float64)
        for name, spec in fields.items()
    }
    for first in range(0, len(layout.offsets), _HEADERS_AT_A_TIME):
        rows = slice(first, first + _HEADERS_AT_A_TIME)
        block = np.ascontiguousarray(gather(content, layout.offsets[rows], 240))
        for name, spec in fields.items():
            size = 4 if spec.type == "ibm" else np.dtype(spec.type).itemsize
            cut = block[:, spec.byte - 1 : spec.byte - 1 + size]
            with np.errstate(invalid="ignore"):
                columns[name][rows] = decode(cut, spec.type, layout.order)[:, 0]
    return {n: c if fields[n].scale == 1 else c * fields[n].scale for n, c in columns.items()}


def _scaled(values: Array, scalar: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and 0 means 1."""
    return values * np.maximum(scalar, 1.0) / np.maximum(-scalar, 1.0)


def _interval(path: Path, layout: Layout, own: Array) -> float:
    if layout.exact_interval:
        return layout.interval
    found = np.unique(own[own != 0]).tolist()
    if len(values := {*found, layout.interval} - {0}) == 1:
        return float(values.pop())
    binary = "" if layout.is_su else f"{layout.interval:g} µs in the binary header and "
    raise IntervalError(
        f"{path}: the sample interval is {binary}{listing(found or [0], 4)} µs in the trace "
        'headers. Set the right one, as in interval = "2 ms".'
    )


def _add_positions(
    record: Record, raw: dict[str, Array], metre: float, trust_midpoints: bool, revision: int
) -> None:
    def pair(name: str) -> Array:
        zero = np.zeros(len(record))
        axes = [_scaled(raw.get(f"{name}_{a}", zero), raw["coordinate_scalar"]) for a in "xy"]
        return np.column_stack(axes)

    def height(name: str) -> Array:
        return _scaled(raw[name], raw["elevation_scalar"]) * metre

    headers, offset = record.headers, raw["signed_offset"].astype(float)
    points = {name: pair(name) for name in ("source", "receiver", "midpoint")}
    source, receiver, midpoint = points.values()
    # Before revision 1, the midpoint's bytes were free for any use.
    has_midpoints = midpoint.any() and (revision or trust_midpoints or np.ptp(midpoint, 0).any())
    moves = len(np.unique(source, axis=0)) == len(record) if not receiver.any() else False
    if source.any() and moves and not offset.any() and (len(record) > 1 or has_midpoints):
        points = {"midpoint": midpoint if has_midpoints else source}
    elif not (source.any() or receiver.any()):
        points = {"midpoint": midpoint} if has_midpoints else {}
    elif not (trust_midpoints and has_midpoints):
        del points["midpoint"]
    if "source" not in points and offset.any():
        headers |= {"signed_offset": offset * metre, "distance": np.abs(offset) * metre}
    if not points:
        return

    apart = np.hypot(*(receiver - source).T)
    agrees = np.abs(apart - np.abs(offset)) <= 1.5 + 0.05 * np.abs(offset)
    units = int(np.median(raw["coordinate_units"]))
    if units in (2, 3, 4):
        degrees = {name: _degrees(values, units) for name, values in points.items()}
        on_earth = all((np.abs(values) <= [360, 90]).all() for values in degrees.values())
        # No spread is as wide as a continent, and true angles do not repeat the offsets.
        wide = "source" in points and np.abs(degrees["source"] - degrees["receiver"]).max() > 20
        if on_earth and not wide and not (np.abs(offset).max() > 5 and agrees.all()):
            points, record.geographic = degrees, True
        else:
            record.position_warnings.append(
                f"{record.path}: bytes 89-90 flag the coordinates as angles, but they only make "
                "sense as lengths, and are read so."
            )
    for name, values in points.items():
        headers[f"{name}_x"], headers[f"{name}_y"] = values.T * (1 if record.geographic else metre)
    if "source" not in points:
        return
    headers["source_z"] = height("source_depth") - height("source_elevation")
    headers["receiver_z"] = 0.0 - height("receiver_elevation")
    if raw["source_depth"].any():
        headers["source_depth"] = height("source_depth")
    if offset.any() and not record.geographic and agrees.mean() < 0.9:
        worst = int(np.argmax(np.abs(apart - np.abs(offset))))
        headers["header_offset"] = offset * metre
        record.position_warnings.append(
            f"{record.path}: trace {worst + 1} has an offset of {offset[worst]:g}, but its "
            f"coordinates are {apart[worst]:g} apart. The coordinates are used, and the offsets "
            "kept as header_offset. Check the scalar at bytes 71-72, or declare a geometry."
        )


def _degrees(values: Array, units: int) -> Array:
    if units != 4:
        return values / (3600 if units == 2 else 1)
    size = np.abs(values)
    return np.sign(values) * (size // 10000 + size // 100 % 100 / 60 + size % 100 / 3600)


def _check_encoding(record: Record, content: Array, layout: Layout) -> None:
    """An IBM fraction starts with a non-zero hex digit; in IEEE words, one in 16 does not."""
    if layout.is_su or layout.encoding not in ("ibm", "float32", "gain16"):
        return
    some = layout.offsets[:: max(1, len(record) // 32)] + layout.header_bytes
    words = gather(content, some, 4 * int(layout.lengths.min())).view(f"{layout.order}u4")
    if layout.encoding == "gain16":
        if (words >> 24).any():
            raise DataError(
                f"{record.path}: the samples are flagged as fixed point with gain (format 4), but "
                'are not laid out so. Set the right format, as in sample_format = "ibm".'
            )
        return
    words = np.unique(words[words << 1 != 0])
    odd = np.count_nonzero(words & 0xF00000 == 0)
    if layout.encoding == "ibm" and odd > max(2, 0.01 * len(words)):
        flagged, likely, setting = "IBM", "IEEE", "float32"
    elif layout.encoding == "float32" and not odd and len(words) > 1000:
        if len(np.unique(words >> 24 & 127)) < 3:
            return
        flagged, likely, setting = "IEEE", "IBM", "ibm"
    else:
        return
    record.warnings.append(
        f"{record.path}: the samples are flagged and read as {flagged} floats, but their bits look "
        f'like {likely}. If the waveforms are distorted, set sample_format = "{setting}".'
    )


def _describe(record: Record, layout: Layout) -> None:
    order = "big" if layout.order == ">" else "little"
    record.facts["Samples stored as"] = f"{layout.encoding}, {order}-endian"
    if not layout.is_su:
        record.facts["Revision"] = str(layout.revision)
        record.facts["Lengths stored in"] = "feet" if layout.feet else "metres"
        text = re.sub(r"[^ -~]", " ", layout.text)
        cards = [text[at : at + 80].rstrip() for at in range(0, len(text), 80)]
        if written := [card for card in cards if not re.fullmatch(r"C? *\d*", card)]:
            record.facts["Text header"] = "\n".join(written)
