"""Reads SEG-2, the format of engineering seismographs (Pullan, 1990)."""

import math
import re
import struct
from pathlib import Path

import numpy as np

from seisproj.data import Array, DataError
from seisproj.data.errors import listing
from seisproj.data.quantities import conversion
from seisproj.formats.mapping import map_bytes
from seisproj.formats.records import EncodedSamples, IntervalError, Overrides, Record, stored_size

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_ENCODINGS = {1: "int16", 2: "int32", 3: "float20", 4: "float32", 5: "float64"}
_UNITS = {"FEET": "0.3048", "FOOT": "0.3048", "INCH": "0.0254", "CENT": "0.01"}
_COMPONENTS = {"X": "X", "Y": "Y", "Z": "Z", "E": "E", "N": "N", "VERTICAL_GEOPHONE": "Z"}
_COUNTS = {
    "shot": "SHOT_SEQUENCE_NUMBER",
    "channel": "CHANNEL_NUMBER",
    "vertical_stack": "STACK",
}
Strings = dict[str, str]


def is_seg2(head: bytes) -> bool:
    return head[:2] in _ORDERS and b"\0" in head[2:32]


def read_seg2(path: Path, overrides: Overrides) -> Record:
    """One record, with its amplitudes descaled and its DELAY as the time of the first sample."""
    content = map_bytes(path).data
    order = _ORDERS[bytes(content[:2])]
    if len(content) < 32:
        raise DataError(f"{path}: the file ends inside its first header. Copy it again.")
    table_size, count = struct.unpack_from(f"{order}HH", content, 4)
    if not count or 4 * count > table_size or 32 + table_size > len(content):
        raise DataError(
            f"{path}: bytes 5-8 claim {count} traces in a table of {table_size} bytes, in a file "
            f"of {len(content):,}. It is empty, damaged or cut short; copy it again."
        )
    pointers = struct.unpack_from(f"{order}{count}I", content, 32)
    terminator = bytes(content[9 : 9 + min(content[8], 2)])
    common = _strings(content[32 + table_size : min(pointers)], order, terminator)
    warnings: list[str] = []
    blocks = _blocks(path, content, pointers, order, overrides.drop_incomplete, warnings)
    strings = [common | _strings(content[p + 32 : at], order, terminator) for p, at, *_ in blocks]
    _, offsets, lengths, codes = np.array(blocks, dtype=np.int64).T
    if len(set(codes)) > 1:
        raise DataError(f"{path}: its traces mix sample codes. Save it again with one.")
    if not lengths.any():
        raise DataError(f"{path}: its traces hold no samples. Leave the file out.")

    scales = _numbers(path, strings, "DESCALING_FACTOR", 1.0)
    scales[scales == 0] = 1.0
    encoding = _ENCODINGS[codes[0]]
    record = Record(
        path,
        "SEG-2",
        EncodedSamples(path, offsets, lengths, encoding, order, scales),
        overrides.interval or _interval(path, strings),
        _numbers(path, strings, "DELAY", 0.0),
        lengths,
        _keys(strings),
        warnings=warnings,
    )
    record.facts["Samples stored as"] = f"{encoding}, {'big' if order == '>' else 'little'}-endian"
    for key in ("INSTRUMENT", "ACQUISITION_DATE", "ACQUISITION_TIME"):
        if strings[0].get(key):
            record.facts[key.replace("_", " ").capitalize()] = " ".join(strings[0][key].split())
    _add_positions(record, strings, overrides.length_unit)
    return record


def _blocks(
    path: Path,
    content: memoryview,
    pointers: tuple[int, ...],
    order: str,
    drop_incomplete: bool,
    warnings: list[str],
) -> list[tuple[int, int, int, int]]:
    """For each trace: where its header and its samples start, their number, and their code."""
    blocks: list[tuple[int, int, int, int]] = []
    size, claimed = len(content), 0
    for number, pointer in enumerate(pointers, 1):
        end = pointer + 32
        if end <= size:
            mark, header_size, _, length, code = struct.unpack_from(
                f"{order}HHIIB", content, pointer
            )
            if mark != 0x4422 or header_size < 32:
                raise DataError(
                    f"{path}: trace {number} should start at byte {pointer:,}, but no trace header "
                    "is there. The file is damaged; copy it again."
                )
            if code not in _ENCODINGS:
                raise DataError(
                    f"{path}: trace {number} has sample code {code} at byte {pointer + 13:,}, and "
                    "SEG-2 has only 1 to 5. The file is damaged; copy it again."
                )
            end = pointer + header_size + stored_size(_ENCODINGS[code], length)
        if end > size:
            cut = f"{path}: trace {number} runs to byte {end:,}, but the file ends at {size:,}."
            if drop_incomplete and blocks:
                warnings.append(f"{cut} It and any later traces are left out.")
                break
            remedy = ", or set drop_incomplete = true to keep the whole traces" if blocks else ""
            raise DataError(f"{cut} Copy it again{remedy}.")
        if (claimed := claimed + end - pointer) > size:
            raise DataError(f"{path}: trace {number} overlaps another. The file is damaged.")
        blocks.append((pointer, pointer + header_size, length, code))
    return blocks


def _strings(block: memoryview, order: str, terminator: bytes) -> Strings:
    strings, at = {}, 0
    while at + 2 < len(block):
        (size,) = struct.unpack_from(f"{order}H", block, at)
        if size < 2:
            break
        raw = bytes(block[at + 2 : at + size]).split(b"\0")[0].removesuffix(terminator)
        words = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", raw.decode("latin-1")).split(maxsplit=1)
        if words:
            strings[words[0].upper()] = words[1].strip() if words[1:] else ""
        at += size
    return strings


def _values(text: str) -> list[float]:
    """The numbers that a string starts with. Some recorders write decimal commas."""
    values = []
    for word in (text.replace(",", " ") if "." in text else text.replace(",", ".")).split():
        try:
            value = float(word)
        except ValueError:
            break
        if not math.isfinite(value) or abs(value) > 1e15:
            break
        values.append(value)
    return values


def _numbers(path: Path, strings: list[Strings], key: str, default: float) -> Array:
    values = np.full(len(strings), default)
    for trace, found in enumerate(strings):
        if text := found.get(key):
            if not (numbers := _values(text)):
                raise DataError(
                    f'{path}: trace {trace + 1} has {key} "{text}", which is not a number. The '
                    "header is damaged; copy the file again."
                )
            values[trace] = numbers[0]
    return values


def _interval(path: Path, strings: list[Strings]) -> float:
    intervals = np.unique(_numbers(path, strings, "SAMPLE_INTERVAL", 0.0))
    if len(intervals) > 1 or intervals[0] < 1e-15:
        raise IntervalError(
            f"{path}: SAMPLE_INTERVAL is {listing(f'{i:g} s' for i in intervals)}, and must be one "
            'positive value. Set the right one, as in interval = "0.25 ms".'
        )
    return float(intervals[0])


def _keys(strings: list[Strings]) -> dict[str, Array]:
    headers = {}
    for name, key in _COUNTS.items():
        found = [_values(trace.get(key, "")) for trace in strings]
        if all(found) and any(values[0] for values in found):
            headers[name] = np.array([int(values[0]) for values in found])
    directions = [
        _COMPONENTS.get(word.upper(), "H" if "HORIZONTAL" in word.upper() else "")
        for trace in strings
        for word in [trace.get("REGISTRATION_DIRECTION") or trace.get("RECEIVER", "").split(" ")[0]]
    ]
    if any(directions):
        headers["component"] = np.array([word or None for word in directions], dtype=object)
    headers["dead"] = np.array([t.get("TRACE_TYPE", "").upper() == "DEAD" for t in strings])
    return headers


def _add_positions(record: Record, strings: list[Strings], length_unit: str | None) -> None:
    found = {}
    for end in ("source", "receiver"):
        values = [_values(trace.get(f"{end.upper()}_LOCATION", "")) for trace in strings]
        if all(values):
            found[end] = np.array([[*numbers, 0.0, 0.0][:3] for numbers in values])
    if "receiver" not in found:
        return
    receivers, doubts = found["receiver"], record.position_warnings
    extent = np.ptp(receivers[:, :2], axis=0).max()
    if not receivers.any() or (len(receivers) > 3 and not np.ptp(receivers, axis=0).any()):
        return
    like_degrees = (receivers[:, :2] % 1).any() and np.abs(receivers[:, :2]).max() <= 180
    if like_degrees and extent < 0.05 and len(receivers) > 3:
        doubts.append(
            f"{record.path}: RECEIVER_LOCATION looks like the recorder's GPS position in "
            "degrees, so it is not used. Declare a geometry."
        )
        return
    stations = np.array(
        [[*_values(t.get("RECEIVER_STATION_NUMBER", "")), np.nan][0] for t in strings]
    )
    if len(stations) > 3 and any((receivers[:, 0] == stations - k).all() for k in (0, 1)):
        doubts.append(
            f"{record.path}: the locations only count the stations, and may not be metres. "
            "Declare a geometry unless shots and geophones really stood at these numbers."
        )
    written = float(_UNITS.get(strings[0].get("UNITS", "").upper()[:4], 1))
    scale = conversion(length_unit, "m") if length_unit else written
    for end, points in found.items():
        for axis, values_along in zip("xyz", (points * [scale, scale, -scale]).T, strict=True):
            record.headers[f"{end}_{axis}"] = values_along + 0.0
