"""The output of every kind of horizon."""

from typing import Annotated

from seisproj.methods import Table

Horizon = Annotated[
    Table,
    "A row for each point: `x` (and `y`, if it is not on a section), `time` or `z`, `map_x`, "
    "`map_y`, `author`, `confidence` and `note`. It is broken between values of `segment`.",
]
