"""What the methods share that tell multiples from primaries by their moveout."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from seisproj.data import Array
from seisproj.methods import Context, DataError, Field, Grid, Input, Method, Range, Time, Traces
from seisproj.methods.conditioning._live import live_mask, time_axis, window_slice
from seisproj.methods.multiples._removal import Demultipled, recorded, remove, runs, some
from seisproj.methods.reflection._cmps import Cmps, require_offsets, stacking_velocity
from seisproj.methods.reflection._moveout import Gather, Stretch
from seisproj.methods.reflection._traces import dominant_period

LEAST_TRACES, _PIECE_SAMPLES = 4, 2**20
Finder = Callable[[Array, Array, Array], Array]


class ByMoveout(Method):
    """Finds multiples in flattened gathers, and subtracts them from the gathers as they came."""

    traces: Input[Traces] = Field(description="CMP gathers.")
    velocity: Input[Grid] | None = Field(
        None, description="The velocities of the primaries. Default: the gathers are flat already."
    )
    cut: Time | None = Field(
        None,
        gt=0,
        description="A multiple lags a flat event by more than this at the longest live offset. "
        "Default: one period.",
    )
    window: Range[Time] | None = Field(
        None, description="The zero-offset times to work on. Default: all."
    )
    stretch: Stretch = 0.5

    def sample_bytes(self, input_bytes: int) -> int:
        return 2 * input_bytes

    @abstractmethod
    def _finder(self, cut: float, context: Context) -> Finder:
        """The multiples of flat gathers [gather, trace, sample], their live mask and offsets."""

    def run(self, context: Context) -> Demultipled:
        from seisproj.kernels import moveout

        traces, axis, model = self.traces, time_axis(self.traces), self.velocity
        distance, cmps = require_offsets(traces), Cmps.of(traces)
        if "nmo" in traces and traces["nmo"].any() == (model is not None):
            state = "are corrected already; drop" if model else "still have their moveout; give"
            raise DataError(f"the traces {state} `velocity`.")
        cut = self.cut or dominant_period(traces)
        if self.cut is None:
            context.used("cut", cut)
        find, times = self._finder(cut, context), window_slice(axis, self.window)
        first, stretch, is_live = axis.start / axis.step, self.stretch, traces.is_live
        gathers = [rows[np.argsort(distance[rows], kind="stable")] for rows in cmps.rows]
        number_of = np.empty(len(traces), int)
        for number, rows in enumerate(gathers):
            number_of[rows] = number
        if (thin := int((cmps.fold < LEAST_TRACES).sum())) > len(cmps) / 2:
            context.warn(
                f"{thin:,} of {len(cmps):,} gathers have under {LEAST_TRACES} traces, and keep "
                "their multiples. Use wider bins."
            )

        def multiples(rows: Array) -> Array:
            flat = traces.read(rows)
            live = live_mask(traces.take(rows)) & recorded(flat)
            numbers, alike = np.unique(number_of[rows]), dict[bytes, list[Array]]()
            parts = [np.flatnonzero((number_of[rows] == n) & is_live[rows]) for n in numbers]
            if model is not None:
                terms = (
                    stacking_velocity(model, cmps.take(numbers), axis.values) * axis.step
                ) ** -2
                for part, term in zip(parts, terms, strict=True):
                    start = live[part].argmax(axis=1)
                    at = distance[rows[part]], term, first
                    span = moveout.live_after(*at, (start, start + live[part].sum(axis=1)), stretch)
                    flat[part] = moveout.correct(flat[part], *at, span)
                    index = np.arange(axis.count)
                    live[part] = (index >= span[0][:, None]) & (index < span[1][:, None])
            for part in parts:
                if len(np.unique(offsets := distance[rows[part]].round(2))) >= LEAST_TRACES:
                    alike.setdefault(offsets.tobytes(), []).append(part)
            found = np.zeros_like(flat)
            for batch in map(np.array, alike.values()):
                mask = live[batch][..., times]
                data = flat[batch][..., times] * mask
                found[batch, times] = mask * find(data, mask, distance[rows[batch[0]]])
            if model is not None:
                for part, term in zip(parts, terms, strict=True):
                    found[part] = moveout.restore(found[part], distance[rows[part]], term, first)
            return found

        pieces = [
            np.concatenate(run) for run in runs(gathers, max(_PIECE_SAMPLES // axis.count, 1))
        ]
        full = cmps.take(np.array(some(np.flatnonzero(cmps.fold >= cmps.fold.max() / 2), 10)))
        if self._flatness(traces, full) < min(5, full.fold.mean() / 4):
            context.warn(
                "the primaries are not flat, or there are none: hardly anything stacks. Check "
                "`velocity`, since primaries that curve down are removed as multiples."
            )
        return remove(traces, pieces, multiples, context)

    def _flatness(self, traces: Traces, cmps: Cmps) -> float:
        """The semblance of the flattened gathers, over that of noise."""
        stacked, whole = 0.0, 0.0
        for k, rows in enumerate(cmps.rows):
            flat = (gather := Gather(traces.take(rows))).samples
            if self.velocity is not None:
                velocity = stacking_velocity(
                    self.velocity, cmps.take(slice(k, k + 1)), traces.axis.values
                )
                flat = gather.corrected(velocity[0], self.stretch)
            stacked += np.sum(flat.sum(axis=0, dtype=float) ** 2)
            whole += np.square(flat, dtype=float).sum()
        return stacked / (whole or 1)


def longest_live(live: Array, distance: Array) -> Array:
    """[gather, sample]: the longest offset that is not muted."""
    return np.asarray((live * distance[:, None]).max(axis=1))
