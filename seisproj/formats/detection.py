"""Tells the format of a file from its content, never from its name."""

from collections.abc import Callable
from pathlib import Path

from seisproj.data import DataError
from seisproj.formats import (
    edi,
    fast,
    geojson,
    horizons,
    netcdf,
    occam,
    p190,
    rayinvr,
    seg2,
    segy,
    segy_layout,
    sgt,
    sps,
    surfer,
    waveforms,
)
from seisproj.formats.mapping import first_bytes, map_bytes
from seisproj.formats.records import Overrides, Record
from seisproj.formats.text import MOST_TEXT_BYTES, read_text

TABLE = "Table"
_HEAD_BYTES = 4096


def _is_segy(path: Path, head: bytes) -> bool:
    if segy_layout.has_text_header(head):
        return True
    order = segy_layout.segy_order(head)
    if order is None or head[3200:3600].count(0) < 100 or _is_su(path, head):
        return False
    # UTF-16 text also has many zeros, but never four in a row.
    return bytes(4) in head[3200:3600]


def _is_su(path: Path, head: bytes) -> bool:
    return bytes(4) in head[:240] and bool(segy_layout.su_orders(map_bytes(path)))


# Each is tried in turn: binary formats on the first bytes, and then text formats on the text.
BINARY_FORMATS: dict[str, Callable[[Path, bytes], bool]] = {
    "Parquet": lambda _, head: head.startswith(b"PAR1"),
    "NetCDF": lambda _, head: netcdf.is_netcdf(head),
    "Surfer grid": lambda _, head: surfer.is_surfer(head),
    "SEG-2": lambda _, head: seg2.is_seg2(head),
    waveforms.MINISEED: lambda _, head: waveforms.is_miniseed(head),
    waveforms.SAC: lambda _, head: waveforms.is_sac(head),
    waveforms.STATIONXML: lambda _, head: waveforms.is_stationxml(head),
    "FAST": lambda _, head: fast.is_fast_binary(head),
    "SEG-Y": _is_segy,
    "SU": _is_su,
}
TEXT_FORMATS: dict[str, Callable[[str], bool]] = {
    "EDI": edi.is_edi,
    "GeoJSON": geojson.is_geojson,
    "Horizon": lambda text: horizons.horizon_dialect(text) is not None,
    "Occam2D": occam.is_occam,
    "sgt": sgt.is_sgt,
    "tx.in": rayinvr.is_tx,
    "FAST": fast.is_fast,
    "P1/90": p190.is_p190,
    "SPS": sps.is_sps,
}
TRACE_READERS: dict[str, Callable[[Path, Overrides], Record]] = {
    "SEG-2": seg2.read_seg2,
    "SEG-Y": segy.read_segy,
    "SU": segy.read_su,
}


def detect_format(path: Path) -> str:
    """The name of a file's format. Text in no other format is a "Table"."""
    head = first_bytes(path, _HEAD_BYTES)
    if not head:
        raise DataError(f"{path}: the file is empty. Copy it again, or leave it out.")
    if head.startswith((b"\x1f\x8b\x08", b"\xfd7zXZ", b"BZh9")):
        raise DataError(f"{path}: the file is compressed. Unpack it first.")
    if head.startswith(b"version https://git-lfs"):
        raise DataError(f'{path}: this is a Git LFS pointer, not the data. Run "git lfs pull".')
    for name, matches in BINARY_FORMATS.items():
        if matches(path, head):
            return name
    if bytes(4) in head.rstrip(b"\0") or path.stat().st_size > MOST_TEXT_BYTES:
        raise DataError(
            f"{path}: its content is neither text nor {', '.join(BINARY_FORMATS)}. If it should "
            "be, it is damaged or cut short; if not, convert it to one of them."
        )
    text = read_text(path)
    return next((name for name, matches in TEXT_FORMATS.items() if matches(text)), TABLE)


def read_record(path: Path, overrides: Overrides | None = None) -> Record:
    """A file of traces in any format. Its samples stay in the file until they are read."""
    if (name := detect_format(path)) in (waveforms.MINISEED, waveforms.SAC):
        raise DataError(f'{path}: it is {name}. Read it with method = "read_events".')
    if name not in TRACE_READERS:
        raise DataError(
            f"{path}: it holds text or a table, not traces in {', '.join(TRACE_READERS)}. Leave "
            "it out of files, or read it with read_picks or read_table."
        )
    return TRACE_READERS[name](path, overrides or Overrides())
