"""The `[report]` table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from seisproj.data import Grid, Traces
from seisproj.data.errors import listing
from seisproj.methods.base import Parameters
from seisproj.methods.inputs import File, Input
from seisproj.methods.queries import Query

ReportSection = Literal["findings", "blocks", "graph", "steps", "provenance"]
_CONTENTS = ("table", "plot", "side_by_side", "overlay")


class Block(Parameters):
    """The user's own part of the report: prose, and at most one table or figure."""

    title: str = Field("", description="The heading.")
    text: str = Field("", description="Prose, in Markdown.")
    file: File | None = Field(None, description="A Markdown file with the prose.")
    table: Query | None = Field(None, description="A query to show as a table.")
    plot: Query | None = Field(
        None, description="A query to plot: its first column against each of the others."
    )
    by: str | None = Field(None, description="A column of `plot` that splits it into curves.")
    style: Literal["lines", "points", "bars", "histogram"] = Field(
        "lines", description="How `plot` is drawn."
    )
    x_label: str | None = Field(None, description="In place of the name of the first column.")
    y_label: str | None = Field(None, description="In place of the names of the others.")
    log: Literal["x", "y", "xy"] | None = Field(None, description="The logarithmic axes.")
    side_by_side: list[Input[Traces | Grid]] | None = Field(
        None, min_length=1, max_length=12, description="Results to show on one scale."
    )
    overlay: tuple[Input[Traces | Grid], Input[Grid]] | None = Field(
        None, description="A section, and a grid to draw over it."
    )
    field: str | None = Field(None, description="The field of the grids; by default, the first.")
    caption: str = Field("", description="Text under the table or figure.")

    @model_validator(mode="after")
    def _shows_one_thing(self) -> Self:
        shown = [name for name in _CONTENTS if getattr(self, name) is not None]
        if len(shown) > 1:
            raise ValueError(f"a block shows one thing; split {listing(shown)} into blocks.")
        if not (shown or self.text or self.file or self.title):
            raise ValueError(f"the block is empty; give it text, file, or {listing(_CONTENTS)}.")
        return self


class ReportSettings(Parameters):
    """What the report shows."""

    title: str | None = Field(None, description="By default, the project's name.")
    authors: list[str] = Field([], description="Shown under the title.")
    sections: list[ReportSection] = Field(
        ["findings", "blocks", "graph", "steps", "provenance"],
        description="The parts of the report, in order.",
    )
    steps: list[str] | None = Field(None, description="The nodes to show; by default, all.")
    blocks: list[Block] = Field([], description="The user's own prose, tables and figures.")
