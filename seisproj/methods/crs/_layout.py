"""The regular shot gathers that cover a survey."""

import numpy as np

from seisproj.data import Array
from seisproj.data.geometry import offset_columns, positions
from seisproj.methods import DataError, Line, Table
from seisproj.methods.crs._survey import Survey

MOST_GROWTH = 200
ON_STATION = 0.02  # of the spacing: a trace this near to a place of the layout stands for it


def along_line(survey: Survey) -> tuple[Line, Array, Array]:
    """The line, and the distance along it of each trace's source and receiver."""
    traces = survey.traces
    if "source_x" not in traces or "receiver_x" not in traces or survey.cmps.line is None:
        raise DataError("the traces have no positions to regularise. Give read_traces a geometry.")
    line = survey.cmps.line
    source, receiver = (
        line.project(traces[f"{end}_x"], traces[f"{end}_y"])[0] for end in ("source", "receiver")
    )
    return line, source, receiver


def receiver_interval(survey: Survey) -> float:
    """The usual distance between neighbouring receivers of a shot, whatever is missing."""
    traces = survey.traces
    if "shot" not in traces or "signed_offset" not in traces:
        return 2 * survey.cmps.spacing or 1.0
    order = np.lexsort((traces["signed_offset"], traces["shot"]))
    gaps = np.diff(traces["signed_offset"][order])[np.diff(traces["shot"][order]) == 0]
    gaps = gaps[gaps > 1e-3]
    if not gaps.size:
        return 2 * survey.cmps.spacing or 1.0
    single = gaps[gaps < 1.5 * np.percentile(gaps, 25)]
    return float(f"{np.median(single):.6g}")


def regular_layout(
    survey: Survey, spacing: float, offsets: tuple[float, float] | None
) -> tuple[Table, Array, Array]:
    """Headers with a shot at every station, the place of each trace, and the trace recorded there.

    A place is the midpoint along the line and the half offset. Where none was recorded, it is -1.
    """
    traces, cmps = survey.traces, survey.cmps
    line, source, receiver = along_line(survey)
    # Stations are put on the receivers, wherever the shots stand between them.
    turn = np.angle(np.exp(2j * np.pi * (receiver - receiver.min()) / spacing).mean())
    origin = receiver.min() + round(spacing * turn / (2 * np.pi), 6)
    at_source, at_receiver = (source - origin) / spacing, (receiver - origin) / spacing
    lag = at_receiver - at_source
    ends = np.array(offsets) / spacing if offsets else [min(lag.min(), 0), max(lag.max(), 0)]
    first_lag, last_lag = (round(float(end)) for end in ends)
    first, last = round(float(at_source.min())), round(float(at_source.max()))
    shape = (last - first + 1, last_lag - first_lag + 1)
    if shape[0] * shape[1] > MOST_GROWTH * len(traces):
        raise DataError(
            f"a `spacing` of {spacing:g} m makes {shape[0]:,} shots of {shape[1]:,} channels from "
            f"{len(traces):,} traces. Check its unit, and the coordinates."
        )
    shot, channel = np.indices(shape).reshape(2, -1)
    new_source = origin + spacing * (first + shot)
    new_receiver = new_source + spacing * (first_lag + channel)
    columns: dict[str, Array] = {"shot": shot + 1, "channel": channel + 1}
    for end, old, new in (("source", source, new_source), ("receiver", receiver, new_receiver)):
        known, rows = np.unique(old, return_index=True)
        columns[f"{end}_x"], columns[f"{end}_y"] = line.position(new)
        columns[f"{end}_z"] = np.interp(new, known, traces.headers.get(f"{end}_z", 0.0)[rows])
    headers = Table(columns, line=line)
    moveout = offset_columns(positions(headers, "source"), positions(headers, "receiver"))
    moveout["signed_offset"] = np.copysign(moveout["distance"], first_lag + channel)
    midpoint = (new_source + new_receiver) / 2
    bins = np.floor((midpoint - cmps.x[0]) / cmps.spacing + 0.5 + 1e-6).astype(np.int64)
    x = cmps.x[0] + cmps.spacing * bins
    headers = headers.with_columns(None, **moveout, cmp=cmps.numbers[0] + bins, x=x)

    i, j = np.rint(at_source).astype(int) - first, np.rint(lag).astype(int) - first_lag
    there = np.clip(i * shape[1] + j, 0, len(headers) - 1)
    apart = [np.abs(at - np.rint(at)) for at in (at_source, at_receiver)]
    apart.append(np.abs(traces["distance"] - moveout["distance"][there]) / (2 * spacing))
    exact = traces.is_live & (np.max(apart, axis=0) <= ON_STATION) & (j >= 0) & (j < shape[1])
    recorded = np.full(len(headers), -1)
    recorded[there[exact]] = np.flatnonzero(exact)
    return headers, np.c_[midpoint, moveout["distance"] / 2], recorded
