"""Time terms: delays of whole shots and receivers, which the velocities do not have to explain."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from seisproj.data import Array
from seisproj.data.arrays import group_rows
from seisproj.data.geometry import positions
from seisproj.methods import Table, nullable

Kind = Literal["none", "sources", "receivers", "both"]
# The delay common to all picks is this many times as free as that of one station.
COMMON_FREEDOM = 10.0


@dataclass(frozen=True)
class TimeTerms:
    """A delay common to all picks, and one for each station, all in units of `size`.

    `stations` has the role of each and the rows of its picks.
    """

    kind: Kind
    size: float
    delay: float
    stations: list[tuple[str, Array]]
    picks: int

    @classmethod
    def of(cls, picks: Table, kind: Kind, size: float, delay: float) -> Self:
        stations = []
        for role in ("source", "receiver"):
            if kind in ("both", f"{role}s"):
                # A shot that is repeated in one place has a trigger of its own.
                numbers = [picks["shot"]] if role == "source" and "shot" in picks else []
                stations += [(role, r) for r in group_rows([*numbers, *positions(picks, role).T])]
        return cls(kind, size, delay, stations, len(picks))

    @property
    def start(self) -> Array:
        return np.r_[self.delay / self.size, np.zeros(len(self.stations))][: self.count]

    @property
    def stiffness(self) -> Array:
        return np.r_[1 / COMMON_FREEDOM, np.ones(len(self.stations))][: self.count]

    @property
    def count(self) -> int:
        return len(self.stations) + 1 if self.stations else 0

    def matrix(self) -> Any:
        """The delay of each pick for one unit of each term."""
        from scipy import sparse

        if not self.stations:
            return sparse.csr_array((self.picks, 0))
        groups = [np.arange(self.picks), *(rows for _, rows in self.stations)]
        columns = np.repeat(np.arange(self.count), [len(rows) for rows in groups])
        return sparse.csr_array(
            (np.full(len(columns), self.size), (np.concatenate(groups), columns))
        )

    def table(self, picks: Table, values: Array) -> Table:
        """A row for each station. The common delay goes to the sources if they have terms."""
        role = np.array([role for role, _ in self.stations])
        first, is_source = np.array([rows[0] for _, rows in self.stations]), role == "source"
        ends = [positions(picks, end)[first] for end in ("source", "receiver")]
        columns: dict[str, Any] = {"role": role}
        for key, has_it in (("shot", is_source), ("channel", ~is_source)):
            if key in picks and picks[key].dtype.kind in "iu":
                columns[key] = nullable(np.where(has_it, picks[key][first], np.nan)).cast("int64")
        columns |= dict(zip("xyz", np.where(is_source[:, None], *ends).T, strict=True))
        columns["delay"] = self.size * (values[1:] + values[0] * (role == role[0]))
        return Table({**columns, "picks": [len(rows) for _, rows in self.stations]}, {"delay": "s"})
