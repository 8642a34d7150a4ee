"""Lines of text in which each field has its fixed columns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from seisproj.data import DataError
from seisproj.formats.text import read_text


@dataclass(frozen=True)
class Card:
    """One line. Columns count from 1 and include both ends, as the standards give them."""

    path: Path
    line: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"

    def word(self, first: int, last: int) -> str:
        return self.text[first - 1 : last].strip()

    def number(self, name: str, first: int, last: int, blank: float | None = None) -> float:
        """A field as a number; `blank` stands in for an empty one, if it may be empty."""
        word = self.word(first, last)
        if not word and blank is not None:
            return blank
        try:
            if "_" not in word and math.isfinite(value := float(word)) and abs(value) < 1e15:
                return value
        except ValueError:
            pass
        found = f'is "{word}"' if word else "is empty"
        raise DataError(
            f"{self.place}: the {name} in columns {first} to {last} {found}, and must be a number. "
            "Check that the columns have not moved, as they do when spaces become tabs."
        )


def read_cards(path: Path) -> Iterator[Card]:
    """The lines that are not blank."""
    lines = enumerate(read_text(path).split("\n"), start=1)
    return (Card(path, number, text.rstrip()) for number, text in lines if text.strip())
