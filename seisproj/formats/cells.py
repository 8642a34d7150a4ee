"""Finds the header and the rows of a text table, whatever separates its cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from seisproj.data import DataError
from seisproj.data.quantities import parse_unit

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--")
MOST_COLUMNS = 2000
_SAMPLED_ROWS = 200
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?")
# A spreadsheet's error values, such as #DIV/0! and #N/A, are cells and not comments.
_HASH = r"#(?![Nn]/[Aa]|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"""\s*"?({_HASH}|%|//)""")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')


class Row(NamedTuple):
    """The cells of a row, and the line of the file on which it starts."""

    line: int
    cells: list[str]


class Cells(NamedTuple):
    """A table as text. `header` is None if it has none, and `delimiter` is " " for any spaces."""

    header: Row | None
    rows: list[Row]
    delimiter: str


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number in any spelling."""
    return _NUMERIC.fullmatch(cell) is not None


def split_cells(path: Path, text: str) -> Cells:
    """The header and the rows, without titles, comments and empty rows."""
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip(" "), re.IGNORECASE):
        lines[0] = ""
    content = [line for line in lines[:5000] if line.strip() and not _COMMENT.match(line)]
    delimiter = declared[1] if declared else _delimiter(content[:_SAMPLED_ROWS])
    rows, comments = _rows(path, lines, delimiter)
    if not rows:
        raise DataError(f"{path}: the file holds no rows. Check that it is the right one.")
    width = Counter(len(row.cells) for row in rows[:_SAMPLED_ROWS][::-1]).most_common(1)[0][0]
    if width > MOST_COLUMNS:
        raise DataError(f"{path}: it has {width:,} columns, and the limit is {MOST_COLUMNS:,}.")
    header, body = _split_header(rows, width, delimiter)
    _require_titles(path, rows[: len(rows) - len(body)])
    rows = body
    if header is None and rows:
        above = [row for row in comments if row.line < rows[0].line]
        named = [row for row in above if len(row.cells) == width and _is_words(row)]
        header = named[-1] if named else None
    if header and rows and re.fullmatch("[-=]{2,}", "".join(rows[0].cells)):
        del rows[0]
    if header and rows and len(rows[0].cells) == len(header.cells) and _is_units(*rows[:2]):
        header = _with_units(path, header, rows.pop(0))
    if header:
        rows = [row for row in rows if row.cells != header.cells or len(row.cells) == 1]
    return Cells(header, rows, delimiter)


def _require_titles(path: Path, skipped: Sequence[Row]) -> None:
    """Rows of numbers above the table are another table, and must not pass for its title."""
    numeric = [r for r in skipped if sum(map(is_numeric, r.cells)) > max(1, len(r.cells) / 2)]
    if len(numeric) >= 3:
        raise DataError(
            f"{path}:{numeric[0].line}: lines {numeric[0].line} to {numeric[-1].line} are a table "
            "with other columns than the one below. Save each table in a file of its own, or "
            'start these lines with "#".'
        )


def _with_units(path: Path, header: Row, units: Row) -> Row:
    titles = []
    for title, cell in zip(header.cells, units.cells, strict=True):
        unit, own = cell.strip("()[]"), re.search(r"[(\[]([^()\[\]]*)[)\]]$", title)
        if own and unit.lower() not in (*MISSING, own[1].strip().lower()):
            raise DataError(
                f'{path}:{units.line}: the unit "{unit}" stands under "{title}". Keep only one.'
            )
        titles.append(title if own or unit.lower() in MISSING else f"{title} ({unit})")
    return Row(header.line, titles)


def _delimiter(lines: Sequence[str]) -> str:
    bare = re.sub(r'"[^"]*"', "q", "\n".join(lines)).split("\n")
    for mark in ";\t|,":
        marked = [line for line in bare if mark in line]
        if 2 * len(marked) < len(bare) + (mark != ",") or not marked:
            continue
        # Numbers that stand apart within one cell show that spaces are what separates them.
        cells = [cell.split() for line in marked for cell in line.split(mark)]
        crowded = sum(len(words) > 1 and all(map(is_numeric, words)) for words in cells)
        padded = mark == "\t" and len({line.count(mark) for line in marked}) > 1
        if mark in ";|" or not (padded or 2 * crowded >= len(marked)):
            return mark
    return " "


def _rows(path: Path, lines: Sequence[str], delimiter: str) -> tuple[list[Row], list[Row]]:
    rows, comments = [], []
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if mark := _COMMENT.match(line):
            words = line[mark.end() :].replace('"', "").lstrip("#% ")
            comments.append(Row(number, _cells(words, delimiter if delimiter in words else " ")))
            continue
        if delimiter != " " and '"' in line:
            parts, opens = [line], re.search(rf'(^|{re.escape(delimiter)}) *"', line)
            quotes = line.count('"') if opens else 0
            while quotes % 2:
                if (following := next(numbered, None)) is None:
                    raise DataError(f"{path}:{number}: a quotation mark is never closed. Close it.")
                parts.append(following[1])
                quotes += following[1].count('"')
            line = "\n".join(parts)
        try:
            cells = _cells(line, delimiter)
        except csv.Error:
            raise DataError(f"{path}:{number}: the quotation marks do not pair up.") from None
        if any(cells) or line == '""':
            rows.append(Row(number, cells))
    return rows, comments


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.split(rf"\s{_HASH}", line)[0] if "#" in line else line
        if not re.search(r'["(\[]', line):
            return line.split()
        return [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _filled(row: Row) -> int:
    return sum(cell.lower() not in MISSING for cell in row.cells)


def _is_words(row: Row) -> bool:
    return _filled(row) > 0 and not any(map(is_numeric, row.cells))


def _is_units(row: Row, below: Row | None = None) -> bool:
    try:
        units = [parse_unit(c.strip("()[]")) for c in row.cells if c.lower() not in MISSING]
    except ValueError:
        return False
    pairs = zip(row.cells, below.cells if below else (), strict=False)
    over_number = any(is_numeric(value) for cell, value in pairs if cell.lower() not in MISSING)
    is_clear = len(units) > 1 or "(" in "".join(row.cells) or over_number
    return bool(units) and _is_words(row) and is_clear


def _split_header(rows: list[Row], width: int, delimiter: str) -> tuple[Row | None, list[Row]]:
    sample = [row.cells for row in rows[:_SAMPLED_ROWS] if len(row.cells) == width]
    numeric = [i for i in range(width) if 2 * sum(is_numeric(c[i]) for c in sample) >= len(sample)]

    def is_data(row: Row) -> bool:
        cells = [row.cells[i] for i in numeric if i < len(row.cells)]
        return any(map(is_numeric, cells)) and all(
            is_numeric(cell) or cell.lower() in MISSING for cell in cells
        )

    first = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    above = [i for i in range(min(first, _SAMPLED_ROWS)) if _is_words(rows[i])]
    wide = [i for i in above if len(rows[i].cells) >= width and 2 * _filled(rows[i]) >= width]
    if wide:
        named = [i for i in wide if not _is_units(rows[i])] or wide
        if delimiter == " " and numeric:
            at = named[-1]
        else:
            at = max(named, key=lambda i: _filled(rows[i]))
        return rows[at], rows[at + 1 :]
    # With no header, only rows that cannot be a mistyped first row count as titles.
    start = 0
    while start < first and (_is_words(rows[start]) or len(rows[start].cells) != width):
        if is_numeric(rows[start].cells[0]):
            break
        start += 1
    return None, rows[start:]
