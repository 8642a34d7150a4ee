"""Where the traces of a SEG-Y or SU file lie, worked out from its content."""

import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seisproj.data import Array, DataError
from seisproj.formats.mapping import gather
from seisproj.formats.records import Overrides, stored_size

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240
ENCODINGS = {
    1: "ibm",
    2: "int32",
    3: "int16",
    4: "gain16",
    5: "float32",
    6: "float64",
    7: "int24",
    8: "int8",
    9: "int64",
    10: "uint32",
    11: "uint16",
    12: "uint64",
    15: "uint24",
    16: "uint8",
}


@dataclass
class Layout:
    """`offsets` are those of the trace headers, and `interval` is the binary header's, in µs."""

    order: str
    encoding: str
    offsets: Array
    lengths: Array
    header_bytes: int = TRACE_HEADER_BYTES
    is_su: bool = False
    revision: int = 0
    interval: float = 0.0
    exact_interval: bool = False
    feet: bool = False
    text: str = ""
    warnings: list[str] = field(default_factory=list)


def number(content: Any, byte: int, code: str, order: str) -> Any:
    """The value at a byte counted from 1, as the standard counts; 0 beyond the end."""
    if byte - 1 + struct.calcsize(code) > len(content):
        return 0
    return struct.unpack_from(order + code, content, byte - 1)[0]


def segy_order(head: Any) -> str | None:
    """The byte order in which the binary header has a sample format, if any."""
    if len(head) < FILE_HEADER_BYTES:
        return None
    return next((o for o in "><" if number(head, 3225, "H", o) in ENCODINGS), None)


def has_text_header(head: bytes) -> bool:
    """Whether the file starts with a page of text and goes on in binary, as SEG-Y does."""
    text = decode_text(head[:TEXT_BYTES])
    readable = sum(" " <= letter <= "~" for letter in text)
    return readable > 0.9 * TEXT_BYTES and head[TEXT_BYTES:FILE_HEADER_BYTES].count(0) > 200


def decode_text(block: bytes) -> str:
    """A text header, from EBCDIC or ASCII, whichever gives more letters, digits and spaces."""
    readings = (block.decode("cp037"), block.decode("latin-1"))
    return max(readings, key=lambda t: sum(c == " " or (c.isascii() and c.isalnum()) for c in t))


def segy_layout(path: Path, content: Array, overrides: Overrides) -> Layout:
    """Of the readings that the headers allow, the first that fits the file exactly."""
    order = segy_order(content)
    if order is None and not overrides.sample_format:
        raise DataError(
            f"{path}: the sample format at bytes 3225-3226 is {number(content, 3225, 'H', '>')}, "
            'which SEG-Y does not define. Set the right one, as in sample_format = "ibm".'
        )
    order = order or min("><", key=lambda o: number(content, 3221, "H", o))
    encoding = overrides.sample_format or ENCODINGS[number(content, 3225, "H", order)]
    revision = max(content[3500:3502].tolist(), default=0) if content[3500] < 3 else 0
    revision = int(content[3500] or revision) if revision < 3 else 0
    modern = revision == 2
    count = (modern and number(content, 3269, "I", order)) or number(content, 3221, "H", order)
    starts = [_first_trace(content, order), FILE_HEADER_BYTES]
    extensions, end = [0], len(content)
    if modern:
        starts.insert(0, number(content, 3521, "Q", order) or starts[0])
        # Revision 2.0 counts the extra headers in four bytes, and 2.1 in two.
        extensions = [number(content, 3507, code, order) for code in "IH"]
        extensions = sorted(set(extensions) - {0}) or [0]
        end -= TEXT_BYTES * max(number(content, 3529, "i", order), 0)
    starts = [s for s in dict.fromkeys(starts) if FILE_HEADER_BYTES <= s <= end - 240]
    if not starts:
        raise DataError(
            f"{path}: the file ends at byte {len(content):,}, before any trace. Copy it again."
        )
    readings = [(s, TRACE_HEADER_BYTES * (1 + e)) for s in starts for e in extensions]
    layout = _fit(path, content[:end], order, encoding, readings, count, overrides.drop_incomplete)
    exact = number(content, 3273, "d", order) if modern else 0.0
    layout.exact_interval = 1e-9 < exact < 1e15
    layout.interval = exact if layout.exact_interval else number(content, 3217, "H", order)
    layout.revision, layout.feet = revision, number(content, 3255, "H", order) == 2
    layout.text = decode_text(content[:TEXT_BYTES].tobytes())
    return layout


def su_orders(content: Array) -> list[str]:
    """The byte orders in which the file looks like SU, the likelier first."""
    if len(content) < TRACE_HEADER_BYTES + 4 or np.count_nonzero(content[:240] == 0) < 40:
        return []
    ranked = []
    for order in "<>":
        count = number(content, 115, "H", order)
        size = TRACE_HEADER_BYTES + 4 * count
        repeats = content[114:118].tobytes() == content[size + 114 : size + 118].tobytes()
        if count and (len(content) == size or repeats or _walks(content, order)):
            # In the wrong order, small integers are huge and amplitudes span all magnitudes.
            keys = np.abs(content[:28].view(f"{order}i4").astype(float))
            powers = content[240 : min(size, len(content) // 4 * 4)].view(f"{order}u4") >> 23 & 255
            wild = np.mean((powers > 0) & (np.abs(powers - 127.0) > 60))
            oddness = np.log2(1 + keys).sum() + 200 * wild
            ranked.append((len(content) % size != 0 and not repeats, oddness, order))
    return [order for *_, order in sorted(ranked)]


def su_layout(path: Path, content: Array, overrides: Overrides) -> Layout:
    readings = [(0, TRACE_HEADER_BYTES)]
    encoding, order = overrides.sample_format or "float32", su_orders(content)[0]
    layout = _fit(path, content, order, encoding, readings, 0, overrides.drop_incomplete)
    layout.is_su = True
    return layout


def _walks(content: Array, order: str) -> bool:
    offsets, _, stop = _walk(content, order, "float32", 0, TRACE_HEADER_BYTES, 0)
    return bool(offsets) and stop == len(content)


def _first_trace(content: Array, order: str) -> int:
    pages = number(content, 3505, "h", order)
    if pages >= 0:
        return FILE_HEADER_BYTES + TEXT_BYTES * pages
    for at in range(FILE_HEADER_BYTES, min(len(content), TEXT_BYTES * 2000), TEXT_BYTES):
        page = decode_text(content[at : at + TEXT_BYTES].tobytes())
        if "((seg:endtext))" in page.lower().replace(" ", ""):
            return at + TEXT_BYTES
    return FILE_HEADER_BYTES


def _walk(
    content: Array, order: str, encoding: str, at: int, header_bytes: int, default: int
) -> tuple[list[int], list[int], int]:
    """The whole traces, by each one's own count, and where the last of them ends."""
    offsets, lengths, view, width = [], [], content.data, stored_size(encoding, 1)
    while length := number(view, at + 115, "H", order) or default:
        if (end := at + header_bytes + width * length) > len(view):
            break
        offsets.append(at)
        lengths.append(length)
        at = end
    return offsets, lengths, at


def _fit(
    path: Path,
    content: Array,
    order: str,
    encoding: str,
    readings: list[tuple[int, int]],
    declared: int,
    drop_incomplete: bool,
) -> Layout:
    def even(start: int, header_bytes: int, count: int) -> Layout:
        size = header_bytes + stored_size(encoding, count)
        offsets = start + size * np.arange((len(content) - start) // size)
        return Layout(order, encoding, offsets, np.full(len(offsets), count), header_bytes)

    def own_counts(layout: Layout) -> Array:
        some = layout.offsets[:: max(1, len(layout.offsets) // 500)]
        return np.unique(gather(content, some + 114, 2).view(f"{order}u2"))

    for start, header_bytes in readings:
        own = number(content, start + 115, "H", order)
        exact = [
            even(start, header_bytes, count)
            for count in dict.fromkeys((declared, own))
            if count and not (len(content) - start) % (header_bytes + stored_size(encoding, count))
        ]
        for layout in exact:
            count = int(layout.lengths[0])
            if set(own_counts(layout).tolist()) <= {own or count, own}:
                if own and declared and own != declared and count < 65536:
                    layout.warnings.append(
                        f"{path}: the binary header has {declared} samples a trace and the trace "
                        f"headers {own}. {count} fits the size of the file, and is used."
                    )
                return layout
        offsets, lengths, stop = _walk(content, order, encoding, start, header_bytes, declared)
        if offsets and stop == len(content):
            return Layout(order, encoding, np.array(offsets), np.array(lengths), header_bytes)
        if exact and exact[0].lengths[0] == declared and own != declared:
            exact[0].warnings.append(
                f"{path}: the sample counts in the trace headers do not fit the file. The binary "
                f"header's {declared} does, and is used."
            )
            return exact[0]

    start, header_bytes = readings[0]
    own = number(content, start + 115, "H", order)
    if not (declared or own):
        raise DataError(
            f"{path}: the number of samples is 0 in both the binary header (bytes 3221-3222) and "
            "the first trace header (bytes 115-116). Write the file again with it."
        )
    layout = even(start, header_bytes, declared or own)
    stop = start + len(layout.offsets) * (header_bytes + stored_size(encoding, declared or own))
    if len(layout.offsets) < 2 or len(own_counts(layout)) > 1:
        offsets, lengths, stop = _walk(content, order, encoding, start, header_bytes, declared)
        layout = Layout(order, encoding, np.array(offsets), np.array(lengths), header_bytes)
    whole = len(layout.offsets)
    cut = (
        f"{path}: trace {whole + 1} starts at byte {stop:,} and is cut short by the end of the "
        f"file at byte {len(content):,}."
    )
    if not whole:
        raise DataError(f"{cut} Its headers claim {declared or own:,} samples. Copy it again.")
    if not drop_incomplete:
        raise DataError(
            f"{cut} Copy it again, or set drop_incomplete = true to keep the {whole} whole traces."
        )
    layout.warnings.append(f"{cut} It is left out.")
    return layout
