"""The settings that every method which reads a table shares."""

from typing import Annotated, Literal

from pydantic import Field

ColumnNames = Annotated[
    Annotated[tuple[str, ...], Field(min_length=1)] | None,
    Field(
        description='Names for the file\'s columns in order, such as "x" or "time (ms)", with "_" '
        "for one to leave out. By default the file's first row names them."
    ),
]
DecimalMark = Annotated[
    Literal[".", ","] | None,
    Field(description='The decimal mark, where numbers such as "1,234" leave it in doubt.'),
]
LengthUnit = Annotated[
    Literal["m", "km", "cm", "mm", "ft"] | None,
    Field(description="The unit of lengths whose column title gives none. By default, metres."),
]
