"""Writes traces as SEG-Y or SU, a block at a time. What would not read back is refused."""

from typing import BinaryIO

import numpy as np

from seisproj.data import Array, Axis, DataError, Traces
from seisproj.formats import segy
from seisproj.formats.records import HeaderField, ordered_type
from seisproj.formats.segy_layout import FILE_HEADER_BYTES, TEXT_BYTES, TRACE_HEADER_BYTES

_SEQUENCE = {"line_sequence": HeaderField(1), "file_sequence": HeaderField(5)}
_KEYS = ("shot", "channel", "source_point", "cmp", "fold", "inline", "crossline")
_LARGEST_16, _LARGEST_32 = 65535, 2**31 - 1
Values = dict[str, Array | float]


def write_segy(traces: Traces, stream: BinaryIO) -> None:
    """Big-endian IEEE floats, in revision 1, or 2 where the axis needs it.

    A depth interval is in millimetres, and a first depth in metres.
    """
    axis = _checked_axis(traces)
    interval, start = _in_header_units(axis)
    is_plain = _is_whole(interval) and round(interval) <= _LARGEST_16 and axis.count <= _LARGEST_16
    scalars = [s for s in (1, 10, 100, 1000, 10000) if abs(start * s) <= 32767]
    if scalars:
        scalar = next((s for s in scalars if _is_whole(start * s)), scalars[-1])
        delay, scalar = start * scalar, 1 if scalar == 1 else -scalar
    else:
        scalar = next((s for s in (10, 100, 1000) if abs(start / s) <= 32767), 10000)
        delay = start / scalar
    values = _trace_values(traces, segy.DEPTH, segy.COMPONENT_CODES)
    values |= {"delay": delay, "time_scalar": scalar}
    if "uphole_time" in traces:
        uphole = 1e3 * traces.headers.get("uphole_time", 0.0)
        uphole = uphole * -scalar if scalar < 0 else uphole / scalar
        values["uphole_time"] = uphole if np.abs(uphole).max() <= 32767 else 0

    head = np.zeros(FILE_HEADER_BYTES, dtype=np.uint8)
    head[:TEXT_BYTES] = np.frombuffer(_text_header(traces, is_plain), np.uint8)
    binary = [(3217, "u2", values["interval"]), (3221, "u2", values["sample_count"])]
    binary += [(3225, "u2", 5), (3255, "u2", 1), (3501, "u1", 2 - is_plain), (3503, "u2", 1)]
    if not is_plain:
        binary += [(3269, "u4", axis.count), (3273, "f8", interval), (3297, "u4", 0x01020304)]
    for byte, code, value in binary:
        encoded = np.array([value], dtype=f">{code}").view(np.uint8)
        head[byte - 1 : byte - 1 + len(encoded)] = encoded
    stream.write(head.data)
    _write_traces(traces, stream, segy.SEGY_FIELDS, values, ">")


def write_su(traces: Traces, stream: BinaryIO) -> None:
    """Little-endian. A depth axis is in d1 and f1."""
    axis = _checked_axis(traces)
    interval, start = _in_header_units(axis)
    values = _trace_values(traces, segy.SU_DEPTH, {})
    remedy = "Export to SEG-Y, which can hold it."
    if axis.count > _LARGEST_16:
        raise DataError(f"SU holds at most 65,535 samples a trace, not {axis.count:,}. {remedy}")
    if axis.name == "depth":
        values |= {"d1": axis.step, "f1": axis.start}
    elif not _is_whole(interval) or not 1 <= round(interval) <= _LARGEST_16:
        raise DataError(
            f"SU holds the interval in whole microseconds up to 65,535, not {interval:g}. {remedy}"
        )
    elif not _is_whole(start) or abs(start) > 32767:
        raise DataError(
            f"SU holds the first time in whole milliseconds up to 32,767, not {start:g}. {remedy}"
        )
    else:
        values["delay"] = start
    if "uphole_time" in traces:
        values["uphole_time"] = 1e3 * traces.headers.get("uphole_time", 0.0)
    _write_traces(traces, stream, segy.SU_FIELDS, values, "<")


def _checked_axis(traces: Traces) -> Axis:
    if not len(traces):
        raise DataError("there are no traces to write.")
    if traces.axis.name not in ("time", "depth"):
        raise DataError(f"SEG-Y and SU hold time or depth, not {traces.axis.name}.")
    return traces.axis


def _in_header_units(axis: Axis) -> tuple[float, float]:
    per_unit = 1e3 if axis.name == "time" else 1.0
    return axis.step * (1e3 * per_unit), axis.start * per_unit


def _is_whole(value: Array | float) -> bool:
    return bool(np.all(np.abs(value - np.rint(value)) <= 1e-9 * np.maximum(np.abs(value), 1e-3)))


def _trace_values(traces: Traces, depth_code: int, components: dict[str, int]) -> Values:
    axis, table = traces.axis, traces.headers

    def column(name: str) -> Array:
        try:
            return table.get(name, 0.0).astype(np.float64)
        except ValueError:
            raise DataError(f'the header "{name}" holds text, and must be a number.') from None

    interval = round(_in_header_units(axis)[0])
    code = np.full(len(traces), depth_code if axis.name == "depth" else 1)
    for component, value in components.items() if "component" in table else ():
        code[table["component"] == component] = value
    values: Values = {
        **dict.fromkeys(_SEQUENCE, np.arange(1, len(traces) + 1)),
        **{name: column(name) for name in _KEYS if name in table},
        "trace_code": np.where(traces.is_live, code, segy.DEAD),
        "sample_count": axis.count if axis.count <= _LARGEST_16 else 0,
        "interval": interval if interval <= _LARGEST_16 else 0,
        "coordinate_units": 1,
    }
    if "fold" in values:
        values["fold"] = np.minimum(values["fold"], 32767)
    offset = column("signed_offset" if "signed_offset" in table else "distance")
    places = {}
    for a in "xy":
        name = next((n for n in (f"midpoint_{a}", f"map_{a}", a) if n in table), f"midpoint_{a}")
        middle, half = column(name), offset / 2 * (a == "x")
        places[f"midpoint_{a}"] = middle
        if "source_x" in table and "receiver_x" in table:
            places |= {f"{end}_{a}": column(f"{end}_{a}") for end in ("source", "receiver")}
            if name not in table:
                places[f"midpoint_{a}"] = (places[f"source_{a}"] + places[f"receiver_{a}"]) / 2
        elif name in table or not _is_whole(offset):
            # The offset field holds whole metres, so the two ends carry the fraction.
            places |= {f"source_{a}": middle - half, f"receiver_{a}": middle + half}
    heights = {
        "receiver_elevation": -column("receiver_z"),
        "source_elevation": column("source_depth") - column("source_z"),
        "source_depth": column("source_depth"),
    }
    for scalar, group in (("coordinate_scalar", places), ("elevation_scalar", heights)):
        lengths = np.concatenate(list(group.values()))
        fitting = [s for s in (1, 10, 100, 1000, 10000) if np.abs(lengths).max() * s < _LARGEST_32]
        exact = (s for s in fitting if np.abs(lengths * s - np.rint(lengths * s)).max() < 1e-6 * s)
        factor = next(exact, max(fitting, default=1))
        values |= {name: lengths * factor for name, lengths in group.items()}
        values[scalar] = 1 if factor == 1 else -factor
    return values | {"signed_offset": offset}


def _text_header(traces: Traces, is_plain: bool) -> bytes:
    axis = traces.axis
    cards = [
        f"SEISPROJ AXIS {axis.name.upper()} START {axis.start:.16E}",
        f"{len(traces)} TRACES OF {axis.count} SAMPLES AT {axis.step:.9g} {axis.unit.upper()}",
        "IEEE FLOATS, BIG-ENDIAN. LENGTHS IN METRES, IN THE FRAME OF THE PROJECT",
        "BYTES: SHOT 9, CHANNEL 13, CMP 21, OFFSET 37, SOURCE 73, RECEIVER 81",
        "MIDPOINT 181, SCALARS 69 AND 71, DELAY 109 WITH ITS SCALAR AT 215",
        "DEPTH: THE INTERVAL IS IN MILLIMETRES, THE DELAY IN METRES" * (axis.name == "depth"),
        "THE EXACT INTERVAL IS AT BYTE 3273, THE SAMPLE COUNT AT 3269" * (not is_plain),
    ]
    cards += [""] * (38 - len(cards))
    cards += ["SEG Y REV1" if is_plain else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    return "".join(f"C{n:2} {card:76.76}" for n, card in enumerate(cards, 1)).encode("cp037")


def _write_traces(
    traces: Traces, stream: BinaryIO, fields: dict[str, HeaderField], values: Values, order: str
) -> None:
    fields = {name: spec for name, spec in (_SEQUENCE | fields).items() if name in values}
    columns = {}
    for name, spec in fields.items():
        column = np.broadcast_to(values[name], len(traces))
        if "int" in spec.type:
            column = np.rint(column)
            if not np.abs(column).max() <= np.iinfo(spec.type).max:
                raise DataError(
                    f"{name} reaches {np.abs(column).max():g}, which the {spec.type} at byte "
                    f"{spec.byte} cannot hold. Change it with edit_headers first."
                )
        columns[name] = column
    types = [ordered_type(spec.type, order) for spec in fields.values()]
    layout = np.dtype(
        {
            "names": [*fields, "samples"],
            "formats": [*types, np.dtype((f"{order}f4", (traces.axis.count,)))],
            "offsets": [*(spec.byte - 1 for spec in fields.values()), TRACE_HEADER_BYTES],
        }
    )
    first = 0
    for block in traces.blocks():
        packed = np.zeros(len(block), dtype=layout)
        for name, column in columns.items():
            packed[name] = column[first : first + len(block)]
        packed["samples"] = block.read()
        stream.write(packed.view(np.uint8).data)
        first += len(block)
