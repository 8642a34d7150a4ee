"""The seismic scanning tunneling macroscope."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from seisproj.data import Array
from seisproj.methods import (
    Context,
    DataError,
    Field,
    Fraction,
    Grid,
    Input,
    Length,
    Method,
    Table,
    Time,
    Traces,
    Velocity,
    nullable,
)
from seisproj.methods.conditioning._live import silence, time_axis
from seisproj.methods.fault_zones._spread import Spread, Stations, read_matrix
from seisproj.methods.reflection._traces import dominant_period

_BLOCK_BYTES = 4 * 2**20
_FEWEST_FOR_MEDIAN, _MOST_FOR_MEDIAN = 5, 64
# A peak must exceed so many deviations of the noise, and this share of a raw gather's energy.
_LEAST_SIGNIFICANCE, _DUST = 7.0, 1e-4


class Scan(NamedTuple):
    main: Annotated[Grid, "The stacked `profile` at each source `x`, and its gather's `energy`."]
    image: Annotated[Grid, "The prestack `image` at `x` from the source at `other_x`; its `fold`."]
    peaks: Annotated[
        Table, "Each peak's `x`, `height`, `prominence`, `width` and `rank`, and if at an `edge`."
    ]


class Sstm(Method):
    """The SSTM: near-surface scatterers, from the correlation of shot gathers with each other.

    The prestack image is m(s′, s) = Σ_g Σ_t d(t, g | s) d(t, g | s′), and the profile its sum over
    s. No velocity is needed. The profile peaks over scatterers within about half a wavelength of
    the ground, once the direct waves are gone. Shots must be under half a wavelength apart.

    A peak must stand above its surroundings by `contrast`, and by seven deviations of the noise,
    which is measured by summing two halves of the receivers apart. It is marked `edge`, and has no
    rank, within a wavelength or the taper of an end, or where an image without any lateral change
    would give half of it by truncation.
    """

    citation = "Schuster et al. (2012); Huang et al. (2014)"
    example = """
        traces = "filtered"
        direct = "subtract"
        taper = "60 m"
    """

    traces: Input[Traces] = Field(description="Shot gathers along one line, in one component.")
    halo: Length = Field(0.0, ge=0, description="Traces nearer than this to the source are muted.")
    direct: Literal["keep", "mute", "subtract"] = Field(
        "keep",
        description="What becomes of the direct waves: `mute` zeroes all up to the slowest; "
        "`subtract` takes from each trace the median of those at its offset.",
    )
    direct_velocity: Velocity | None = Field(
        None, gt=0, description="For the mute: that of the slowest direct wave."
    )
    direct_delay: Time | None = Field(
        None, description="How long after that wave the mute ends. Default: a dominant period."
    )
    taper: Length = Field(
        0.0, ge=0, description="Sources fade from the sum over this length at each end."
    )
    normalise: bool = Field(
        False, description="Divide by the live fold, which undoes the roll-off at ends and gaps."
    )
    wavelength: Length | None = Field(
        None, gt=0, description="The scale of peaks and edges. Default: from the image's diagonal."
    )
    contrast: Fraction = Field(
        0.25, gt=0, description="The least prominence, as a share of the profile's usual level."
    )
    min_prominence: Fraction = Field(
        0.25, ge=0, le=1, description="Peaks under this share of the strongest count as side lobes."
    )

    @model_validator(mode="after")
    def _mute_has_a_velocity(self) -> Self:
        if (self.direct == "mute") != (self.direct_velocity is not None):
            raise ValueError('direct = "mute" and direct_velocity go together; give both or none.')
        if self.direct != "mute" and self.direct_delay is not None:
            raise ValueError('direct_delay needs direct = "mute".')
        return self

    def run(self, context: Context) -> Scan:
        time_axis(self.traces)
        spread = Spread.of(self.traces)
        sources, distance = spread.sources, self.traces["distance"]
        rows = np.where(distance[spread.rows] >= self.halo, spread.rows, -1)
        if rows.max() < 0:
            raise DataError(
                f"a halo of {self.halo:g} m mutes every trace; the longest offset is "
                f"{distance.max():g} m. Make it about a wavelength."
            )
        some = self.traces.read(rows[rows >= 0][:: 1 + (rows >= 0).sum() // 997]).astype(float)
        raw_energy = np.mean(some**2) * some.shape[1] * (rows >= 0).sum() / len(sources)
        rows, read = self._prepare(spread, rows, context)
        halves = _correlate(read, rows, self.traces.axis.count, context)
        live = (rows >= 0).astype(np.float32)
        fold = live @ live.T
        if self.normalise:
            halves /= np.maximum(fold, 1)
            raw_energy /= max(np.median(np.diag(fold)), 1)
        image, has_data = halves.sum(axis=0), np.diag(fold) > 0

        lag = np.rint(np.abs(sources.along[:, None] - sources.along) / sources.spacing).astype(int)
        pairs = np.maximum(np.bincount(lag.ravel(), (fold > 0).ravel()), 1)
        usual = np.bincount(lag.ravel(), image.ravel()) / pairs
        wavelength = self.wavelength or self._wavelength(usual, sources, context)
        inward = np.minimum(sources.along - sources.along[0], sources.along[-1] - sources.along)
        fade = np.minimum((inward + sources.spacing / 2) / max(self.taper, 1e-9), 1)
        weight = np.sin(np.pi / 2 * fade) ** 2
        profiles = np.vstack([halves @ weight, (usual[lag] * (fold > 0)) @ weight])
        if self.normalise:
            present = (np.abs(usual)[lag] * (fold > 0)) @ weight
            profiles *= present.max() / np.maximum(present, 1e-300)
        profile, uniform = profiles[0] + profiles[1], profiles[2]

        # Each half lacks the other's noise, and the pieces differ little in anything smooth.
        rough = np.diff((profiles[0] - profiles[1])[has_data])
        noise = 1.4826 * np.median(np.abs(rough)) / np.sqrt(2)
        level = max(np.median(np.abs(profile[has_data])) - usual[0] + usual[1], abs(usual[1]))
        least = max(self.contrast * level, _LEAST_SIGNIFICANCE * noise, _DUST * raw_energy)
        filled = np.interp(sources.along, sources.along[has_data], profile[has_data])
        peaks = _peaks(filled, uniform, sources, least, wavelength, max(wavelength, self.taper))
        strongest = peaks["prominence"][~peaks["edge"]].max(initial=0)
        peaks = _ranked(peaks.take(peaks["prominence"] >= self.min_prominence * strongest))
        context.measure("Peaks away from the edges", int(np.sum(~peaks["edge"])))
        context.measure("Least prominence", float(least))
        fields = {"profile": np.where(has_data, profile, np.nan), "energy": np.diag(image)}
        axes = {"x": sources.along, "other_x": sources.along}
        prestack = {"image": image, "fold": fold.astype(np.int32)}
        return Scan(
            Grid({"x": sources.along}, fields, nullable=["profile"], line=sources.line),
            Grid(axes, prestack, {"other_x": "m"}, line=sources.line),
            peaks,
        )

    def _prepare(
        self, spread: Spread, rows: Array, context: Context
    ) -> tuple[Array, Callable[[Array], Array]]:
        """The traces that count, and a reader of them that removes the direct waves."""
        traces = self.traces
        if self.direct == "subtract":
            return _without_medians(traces, rows, spread.receivers.spacing, context)
        if self.direct_velocity is None:
            return rows, lambda which: read_matrix(traces, which)
        period, axis = dominant_period(traces), traces.axis
        if self.direct_delay is None:
            context.used("direct_delay", period)
        delay = period if self.direct_delay is None else self.direct_delay
        ends = traces["distance"] / self.direct_velocity + delay
        rows = np.where(ends[rows] < axis.end, rows, -1)
        if rows.max() < 0:
            raise DataError("the mute covers every trace. Check direct_velocity and direct_delay.")
        # Each trace's weights are a window on one long ramp, which rises over half a period.
        rise = np.clip(np.arange(-axis.count, 2 * axis.count) * 2 * axis.step / period, 0, 1)
        ramp = (np.sin(np.pi / 2 * rise) ** 2).astype(np.float32)
        windows = np.lib.stride_tricks.sliding_window_view(ramp, axis.count)
        first = np.clip(axis.count - np.rint((ends - axis.start) / axis.step), 0, 2 * axis.count)
        first = first.astype(np.int64)

        def muted(which: Array) -> Array:
            samples = read_matrix(traces, which)
            samples *= windows[first[which]]
            return samples

        return rows, muted

    def _wavelength(self, usual: Array, sources: Stations, context: Context) -> float:
        """Four times the lag at which gathers cease to be alike. Lag 0 holds the noise too."""
        fallen = np.flatnonzero(usual[1:] <= max(0.1 * usual[1], 0))
        lag = 1 + (fallen[0] if fallen.size else len(usual) / 16)
        if lag == 1:
            context.warn(
                "neighbouring gathers are not alike, so the shots are too far apart for these "
                "frequencies, or noise prevails. Lower the band with bandpass."
            )
        context.used("wavelength", float(4 * lag * sources.spacing))
        return float(4 * lag * sources.spacing)


def _correlate(read: Callable[[Array], Array], rows: Array, count: int, context: Context) -> Array:
    """The image from the even and from the odd receivers."""
    width = max(_BLOCK_BYTES // (4 * len(rows) * count), 1)
    blocks = [
        (half, columns[first : first + 8 * width])
        for half in (0, 1)
        for columns in [np.arange(half, rows.shape[1], 2)]
        for first in range(0, len(columns), 8 * width)
    ]

    def product(block: tuple[int, Array]) -> Array:
        total = np.zeros((len(rows), len(rows)))
        for first in range(0, len(block[1]), width):
            part = rows[:, block[1][first : first + width]]
            heard = (part >= 0).any(axis=1)
            if heard.any():
                gathers = read(part[heard]).reshape(heard.sum(), -1)
                total[... if heard.all() else np.ix_(heard, heard)] += gathers @ gathers.T
        return total

    halves = np.zeros((2, len(rows), len(rows)))
    for (half, _), part in zip(blocks, context.map(product, blocks, "receivers"), strict=True):
        halves[half] += part
    return halves


def _without_medians(
    traces: Traces, rows: Array, spacing: float, context: Context
) -> tuple[Array, Callable[[Array], Array]]:
    from seisproj.data.arrays import group_rows

    used = np.sort(rows[rows >= 0])
    offsets = np.rint(4 * traces["signed_offset"][used] / spacing)
    groups = [used[some] for some in group_rows([offsets]) if len(some) >= _FEWEST_FOR_MEDIAN]
    group = np.full(len(traces), -1)
    for number, members in enumerate(groups):
        group[members] = number
    if np.mean(group[used] < 0) > 0.3:
        raise DataError(
            f"{np.mean(group[used] < 0):.0%} of the traces share their offset with fewer than "
            f'{_FEWEST_FOR_MEDIAN - 1} others, so they have no median. Use direct = "mute".'
        )

    def median(members: Array) -> Array:
        picks = np.linspace(0, len(members) - 1, min(len(members), _MOST_FOR_MEDIAN)).astype(int)
        ordered = np.ascontiguousarray(traces.read(members[picks]).T)
        ordered.sort()
        return (ordered[:, len(picks) // 2] + ordered[:, (len(picks) - 1) // 2]) / 2

    medians = np.array([*context.map(median, groups, "offsets"), np.zeros(traces.axis.count)], "f4")

    start, stop = traces.live_span()
    is_cut = np.any((start[used] > 0) | (stop[used] < traces.axis.count))

    def read(which: Array) -> Array:
        flat = which.ravel()
        samples = read_matrix(traces, flat)
        samples -= medians[np.where(flat < 0, -1, group[flat])]
        return silence(samples, traces.take(np.maximum(flat, 0))) if is_cut else samples

    return np.where(group[rows] >= 0, rows, -1), read


def _peaks(
    profile: Array,
    uniform: Array,
    sources: Stations,
    least: float,
    wavelength: float,
    margin: float,
) -> Table:
    from scipy import signal

    reach = max(round(wavelength / sources.spacing), 2)
    at, found = signal.find_peaks(
        profile, height=0, prominence=least, wlen=2 * reach + 1, width=0, distance=0.75 * reach
    )
    before, top, after = profile[at - 1], profile[at], profile[at + 1]
    x = sources.at(sources.along, at + (before - after) / 2 / (before - 2 * top + after - 1e-300))
    edge = np.minimum(x - sources.along[0], sources.along[-1] - x) < margin
    bases = np.maximum(uniform[found["left_bases"]], uniform[found["right_bases"]])
    edge |= uniform[at] - bases >= found["prominences"] / 2
    left, right = (sources.at(sources.along, found[end]) for end in ("left_ips", "right_ips"))
    map_x, map_y = sources.line.position(x)
    columns = {"x": x, "map_x": map_x, "map_y": map_y, "height": top}
    columns |= {"prominence": found["prominences"], "width": right - left, "edge": edge}
    return Table(columns, {"width": "m"}, sources.line)


def _ranked(peaks: Table) -> Table:
    count, rank = np.sum(~peaks["edge"]), np.full(len(peaks), np.nan)
    rank[np.lexsort((-peaks["height"], peaks["edge"]))[:count]] = 1 + np.arange(count)
    return peaks.with_columns(rank=nullable(rank).cast("int64"))
