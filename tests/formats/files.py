"""Small SEG-Y, SU and SEG-2 files, packed byte by byte from the standards."""

import math
import struct

import numpy as np

from seisproj.methods import PlainContext
from seisproj.methods.geometry.stations import Stations
from seisproj.methods.reading.read_picks import ReadPicks
from seisproj.methods.reading.read_traces import ReadTraces

RAMP = np.arange(1.0, 25).reshape(3, 8)
_TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
_SHORT = {29, 33, 69, 71, 89, 95, 109, 169, 215, 233}


def ibm_word(value):
    if value == 0:
        return 0
    power = math.floor(math.log2(abs(value)) / 4) + 1
    return (value < 0) << 31 | (power + 64) << 24 | int(abs(value) / 16.0**power * 2**24)


def encode(trace, code, order):
    if code == 1:
        return struct.pack(f"{order}{len(trace)}I", *(ibm_word(float(v)) for v in trace))
    if code == 4:
        return struct.pack(f"{order}{len(trace)}I", *(2 << 16 | int(4 * v) & 0xFFFF for v in trace))
    if code in (7, 15):
        end = "big" if order == ">" else "little"
        return b"".join(int(v).to_bytes(3, end, signed=code == 7) for v in trace)
    return np.asarray(trace).astype(order + _TYPES[code]).tobytes()


def segy(
    samples=RAMP, headers=None, binary=None, code=5, order=">", text="cp037", pages=(), su=False
):
    """`headers` maps a byte to one value or one for each trace; `binary` to a 16-bit value."""
    head = bytearray("C 1 TEST".ljust(3200).encode(text) + bytes(400))
    for byte, value in {3217: 2000, 3221: len(samples[0]), 3225: code, **(binary or {})}.items():
        struct.pack_into(f"{order}H", head, byte - 1, value & 0xFFFF)
    parts = [] if su else [head, *(page.ljust(3200).encode(text) for page in pages)]
    for row, trace in enumerate(samples):
        header = bytearray(240)
        for byte, value in {
            9: 1,
            13: row + 1,
            115: len(trace),
            117: 2000,
            **(headers or {}),
        }.items():
            kind = "H" if byte in (115, 117) else "h" if byte in _SHORT else "i"
            own = value if np.isscalar(value) else value[row]
            struct.pack_into(order + kind, header, byte - 1, int(own))
        parts += [header, encode(trace, code, order)]
    return b"".join(parts)


def seg2(samples=RAMP, code=4, order="<", terminator=b"\0", common=None, **strings):
    """A string's value is one for all traces, or a list with one for each."""

    def block(pairs):
        texts = [f"{key} {value}".encode() + terminator for key, value in pairs.items()]
        return b"".join(struct.pack(f"{order}H", len(t) + 2) + t for t in texts) + bytes(2)

    count = len(samples)
    head = struct.pack(f"{order}4HB2s", 0x3A55, 1, 4 * count, count, len(terminator), terminator)
    body, pointers = block(common or {}), []
    for row, trace in enumerate(samples):
        given = {"CHANNEL_NUMBER": row + 1, "SAMPLE_INTERVAL": 0.001, **strings}
        text = block({k: v[row] if isinstance(v, list) else v for k, v in given.items()})
        if code == 3:
            data = b"".join(
                _four_short_floats(group, order) for group in np.reshape(trace, (-1, 4))
            )
        else:
            data = (
                np.asarray(trace)
                .astype(order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code])
                .tobytes()
            )
        pointers.append(32 + 4 * count + len(body))
        sizes = struct.pack(f"{order}HHIIB", 0x4422, 32 + len(text), len(data), len(trace), code)
        body += sizes.ljust(32, b"\0") + text + data
    return head.ljust(32, b"\0") + struct.pack(f"{order}{count}I", *pointers) + body


def _four_short_floats(values, order):
    powers = [max(0, int(abs(v)).bit_length() - 15) for v in values]
    fractions = [int(v) // 2**p - (v < 0) for v, p in zip(values, powers, strict=True)]
    return struct.pack(f"{order}H4h", sum(p << 4 * i for i, p in enumerate(powers)), *fractions)


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def run(method, frame=None, **settings):
    """The result and its warnings as one text."""
    context = PlainContext(frame)
    return method(**settings).run(context), "\n".join(context.warnings)


def read(folder, content, **settings):
    return run(ReadTraces, files=save(folder, "data.bin", content), **settings)


def picks(folder, content, **settings):
    return run(ReadPicks, file=save(folder, "picks.txt", content), **settings)


def geometry(folder, sources, receivers, **settings):
    """Text with a line break is the content of a file."""
    given = {"sources": sources, "receivers": receivers}
    given = {k: save(folder, f"{k}.csv", v) if "\n" in v else v for k, v in given.items()}
    return run(Stations, **given, **settings)
