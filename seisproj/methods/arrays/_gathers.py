"""The gathers of one shot or event at one array, and their components."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.data.errors import listing, suggestion
from seisproj.methods import Context, DataError, Field, Table, Traces

KEYS = ("shot", "array_id")

Component = Annotated[
    str | None,
    Field(description='The component to use, where there are several. Default: "Z".'),
]
MinStations = Annotated[
    int, Field(ge=2, description="A gather with fewer live stations is left out, with a warning.")
]


def groups_by(headers: Table, keys: Sequence[str] = KEYS) -> list[Array]:
    """The rows of each gather. Without `array_id`, all receivers are one array."""
    known = [key for key in keys if key in headers]
    return headers.groups(*known) if known else [np.arange(len(headers))]


def gather_name(headers: Table, row: int, keys: Sequence[str] = KEYS) -> str:
    """Such as "shot 3 at array 2"."""
    words = [f"{key.removesuffix('_id')} {headers[key][row]}" for key in keys if key in headers]
    return " at ".join(words) or "the gather"


def is_recorded(traces: Traces) -> Array:
    """Which traces have any live sample."""
    start, stop = traces.live_span()
    return stop > start


def of_component(traces: Traces, component: str | None) -> Array:
    """Which traces hold the component that a step works on."""
    names = traces.headers.get("component", "Z").astype(str)
    known = [str(name) for name in np.unique(names)]
    wanted = component or (known[0] if len(known) == 1 else "Z")
    if wanted not in known:
        raise DataError(f'no trace has the component "{wanted}"{suggestion(wanted, known)}')
    return names == wanted


def live_gathers(
    traces: Traces,
    wanted: Array,
    least: int,
    context: Context,
    keys: Sequence[str] = KEYS,
    fate: str = "left out",
) -> list[Array]:
    """The `wanted` live traces of each gather that has at least `least` of them."""
    if not len(traces):
        raise DataError("there are no traces. Check the steps that select them.")
    live, kept, thin = wanted & is_recorded(traces), [], []
    for rows in groups_by(traces.headers, keys):
        if (count := live[rows].sum()) >= least:
            kept.append(rows[live[rows]])
        elif wanted[rows].any():
            thin.append(f"{gather_name(traces.headers, rows[0], keys)} has {count}")
    if not kept:
        raise DataError(
            f"every gather has too few live stations, and {least} are needed: {listing(thin, 4)}. "
            "Check array_id in the geometry and which traces are dead, or lower min_stations."
        )
    if thin:
        context.warn(
            f"Gathers with fewer than {least} live stations are {fate}: {listing(thin)}. Check "
            "their dead traces, or lower min_stations."
        )
    return kept


def sensor_rows(headers: Table) -> list[Array]:
    """The traces of each shot at each sensor: its components."""
    placed = "receiver_x" in headers and not np.isnan(headers["receiver_x"].astype(float)).any()
    named = [key for key in ("network", "station", "location") if key in headers]
    place = ["receiver_x", "receiver_y", "receiver_z"] if placed else []
    if not place and "station" not in headers:
        raise DataError(
            "nothing tells which traces belong to one sensor. Give them a geometry in which its "
            "components stand at one place, or a `station` header."
        )
    return groups_by(headers, ["shot", *named, *place])
