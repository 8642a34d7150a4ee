"""The registry of figures: which functions draw the results of which method."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from seisproj.methods.base import MAIN
from seisproj.methods.registry import STEPS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plate:
    """One figure of the report.

    `frames` is a Matplotlib figure, or (label, figure) pairs that the reader steps through, such
    as gathers, slices, or before and after. A `headline` plate is also shown among the findings.
    """

    title: str
    frames: "Figure | Iterable[tuple[str, Figure]]"
    caption: str = ""
    headline: bool = False


@dataclass(frozen=True)
class Step:
    """A finished step, as its figures see it.

    `method` has the parameters and the loaded inputs (`step.method.traces`), `derived` the values
    recorded by `context.used`, and `measures` those recorded by `context.measure`.
    """

    method: Any
    outputs: Mapping[str, Any]
    derived: Mapping[str, Any] = field(default_factory=dict)
    measures: Mapping[str, tuple[Any, str]] = field(default_factory=dict)

    @property
    def main(self) -> Any:
        return self.outputs[MAIN]


Drawing = Callable[[Step], Iterable[Plate]]
registered: dict[tuple[str, str], list[Drawing]] = {}


def figure(*methods: str, section: str = STEPS) -> Callable[[Drawing], Drawing]:
    """Register a function that yields the plates of these methods.

    A method without one gets the default figure of its kind of data.
    """

    def register(drawing: Drawing) -> Drawing:
        for method in methods:
            registered.setdefault((section, method), []).append(drawing)
        return drawing

    return register
