"""The three kinds of data, and the quantities that describe them. Everything is SI."""

from seisproj.data.arrays import Array
from seisproj.data.errors import DataError, SeisprojError
from seisproj.data.frame import Frame
from seisproj.data.geometry import Geometry, Picks
from seisproj.data.grid import Grid
from seisproj.data.line import Line
from seisproj.data.table import Table, nullable
from seisproj.data.traces import Axis, Traces

Data = Traces | Grid | Table

__all__ = [
    "Array",
    "Axis",
    "Data",
    "DataError",
    "Frame",
    "Geometry",
    "Grid",
    "Line",
    "Picks",
    "SeisprojError",
    "Table",
    "Traces",
    "nullable",
]
