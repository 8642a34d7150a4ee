"""The user's corrections to picks."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisproj.data import Array, DataError, Traces
from seisproj.data.errors import listing
from seisproj.formats.columns import read_columns
from seisproj.methods.context import Context


class Edits(NamedTuple):
    """The traces that are edited, with their times (NaN deletes) and errors (NaN if not given)."""

    rows: Array
    time: Array
    error: Array


def read_edits(path: Path, traces: Traces, context: Context) -> Edits:
    """A table of `shot`, `channel`, `time` and perhaps `error`. The last row for a trace wins."""
    table = read_columns(path).renamed({"shot": "", "channel": "", "time": "", "error": ""})
    keys = zip(table.integers("shot").tolist(), table.integers("channel").tolist(), strict=True)
    time = table.numbers("time", "s", gaps=True)
    error = table.numbers("error", "s", gaps=True) if "error" in table else np.nan * time
    axis = traces.axis
    slack = 0.1 * (axis.end - axis.start)
    if (outside := (time < min(axis.start, 0) - slack) | (time > axis.end)).any():
        row = int(np.argmax(outside))
        raise DataError(
            f"{table.place(row)}: the time {time[row]:g} s lies outside the traces, which run from "
            f'{axis.start:g} to {axis.end:g} s. For milliseconds, name the column "time (ms)".'
        )
    if (wrong := (error <= 0) | (error > axis.end - axis.start)).any():
        row = int(np.argmax(wrong))
        raise DataError(
            f"{table.place(row)}: the error is {error[row]:g} s, but it must be positive and "
            'shorter than the traces. Leave it empty, or name the column "error (ms)".'
        )
    last = {key: row for row, key in enumerate(keys)}
    held = list(zip(traces["shot"].tolist(), traces["channel"].tolist(), strict=True))
    name = context.relative(path)
    if repeated := len(table) - len(last):
        context.warn(f"{name}: {repeated} rows are overridden by later rows for the same trace.")
    if stray := sorted(last.keys() - set(held), key=last.__getitem__):
        places = (f"line {table.lines[last[s, c]]} (shot {s}, channel {c})" for s, c in stray)
        context.warn(
            f"{name}: no trace matches {listing(places)}, so these edits were not applied. Correct "
            "their numbers, or remove them."
        )
    source = np.array([last.get(key, -1) for key in held], dtype=int)
    rows = np.flatnonzero(source >= 0)
    return Edits(rows, time[source[rows]], error[source[rows]])
