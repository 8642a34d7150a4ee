"""The one table reader: CSV, columns of text, and Parquet, as named columns in SI."""

import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seisproj.data import Array, DataError, Table
from seisproj.data.errors import listing, nearest
from seisproj.data.quantities import conversion, parse_unit
from seisproj.data.table import standard_unit
from seisproj.formats.cells import MISSING, Cells, split_cells
from seisproj.formats.delimited import FORMULA, INNER_FORMULA
from seisproj.formats.mapping import first_bytes
from seisproj.formats.text import read_text

UNITS_KEY = b"seisproj.units"
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = {
    ".": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$",
    ",": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$",
}
_SI_UNITS = ("1", "m", "s", "Hz", "m/s", "s/m", "1/m", "deg", "kg/m^3", "m/s^2", "ohm m")
_ANY_CASE = {
    unit.lower(): unit
    for unit in ("m", "km", "ft", "ms", "s", "sec", "deg", "m/s", "km/s", "ft/s", "Hz", "mGal")
}
# Cyrillic or East Asian bytes that were read as Western letters.
_GARBLED = r"[\x{a1}-\x{ff}ƒ•“]{4}|(ƒ.){3}"


@dataclass(frozen=True)
class Columns:
    """A table as a file has it, which can still name the line of each row.

    `units` are as written. A column with any cell that is not a number is text.
    """

    path: Path
    arrow: pa.Table
    lines: Array
    units: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    @property
    def names(self) -> list[str]:
        return self.arrow.column_names

    def place(self, row: int) -> str:
        """The file and line of a row, to start a message with."""
        return f"{self.path}:{self.lines[row]}"

    def take(self, mask: Array) -> Self:
        return replace(self, arrow=self.arrow.filter(mask), lines=self.lines[mask])

    def renamed(self, aliases: Mapping[str, str]) -> Self:
        """Columns under standard names. `aliases` gives the other spellings of each, space apart.

        A name may end in its unit, as in `time_ms`.
        """
        names, units = self.names, dict(self.units)
        for standard, others in aliases.items():
            found = [
                (name, name[len(alias) + 1 :])
                for alias in (standard, *others.split())
                for name in names
                if re.fullmatch(rf"{alias}(_(m|km|cm|ft|s|ms|us|sec|msec|deg))?", name)
            ]
            if found and standard not in names:
                name, suffix = found[0]
                names[names.index(name)] = standard
                if unit := units.pop(name, suffix):
                    units[standard] = unit
        return replace(self, arrow=self.arrow.rename_columns(names), units=units)

    def require(self, name: str) -> None:
        if name not in self:
            close = nearest(name, self.names)
            raise DataError(
                f'{self.path}: there is no column "{name}"; it has {listing(self.names, 20)}. '
                + (f'If "{close}" is meant, rename it' if close else "Name it in the first row")
                + ", or list the file's columns in order with columns = [...]."
            )

    def numbers(self, name: str, unit: str = "", default: str = "", gaps: bool = False) -> Array:
        """A column in `unit`, from its own unit or else `default`. With `gaps`, empty is NaN."""
        self.require(name)
        column = self.arrow[name]
        if (row := self.first_word(name)) is not None:
            raise DataError(
                f'{self.place(row)}: {name} is "{column[row]}", which is not a number. Correct it.'
            )
        values = np.array(_as_numbers(column).cast(pa.float64(), safe=False).to_numpy())
        if unit and (written := self.units.get(name) or default):
            try:
                conversion(written, unit)
            except ValueError as error:
                raise DataError(f'{self.path}: column "{name}": {error}') from None
            scale = parse_unit(written).scale / parse_unit(unit).scale
            with np.errstate(over="ignore"):
                values = values * float(scale.numerator) / float(scale.denominator)
        bad = np.abs(values) > 1e100 if gaps else ~(np.abs(values) <= 1e100)
        if bad.any():
            row = int(np.argmax(bad))
            cause = "has no value" if np.isnan(values[row]) else "is not a finite number"
            raise DataError(f"{self.place(row)}: {name} {cause}. Give one, or remove the row.")
        return values

    def integers(self, name: str) -> Array:
        """A column of whole numbers without gaps."""
        values = self.numbers(name)
        if (bad := (values != np.rint(values)) | (np.abs(values) > 2**53)).any():
            row = int(np.argmax(bad))
            raise DataError(
                f"{self.place(row)}: {name} is {values[row]:g}, but it must be a whole number. "
                "Check the order of the columns."
            )
        return values.astype(np.int64)

    def first_word(self, name: str) -> int | None:
        """The first row whose cell is neither a number nor empty."""
        column = self.arrow[name]
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return None
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            return 0 if len(column) else None
        row = pc.index(_is_word(column.cast(pa.string())), True).as_py()
        return None if row < 0 else row

    def stray_words(self) -> list[str]:
        """A warning for each column that is garbled, or that a few cells keep from numbers."""
        warnings = []
        for name in self.names:
            column = self.arrow[name]
            if not pa.types.is_string(column.type) or (row := self.first_word(name)) is None:
                continue
            if 2 * pc.sum(_is_word(column)).as_py() < len(column) - column.null_count:
                warnings.append(
                    f'{self.place(row)}: {name} is "{column[row]}" among numbers, so the whole '
                    "column is read as text. Correct it if that is a slip."
                )
            if (row := pc.index(pc.match_substring_regex(column, _GARBLED), True).as_py()) >= 0:
                warnings.append(
                    f'{self.place(row)}: {name} reads as "{column[row]}". If that is garbled, '
                    "save the file as UTF-8."
                )
        return warnings

    def table(self, without: Sequence[str] = ()) -> Table:
        """The columns, with those that have a known unit converted to SI."""
        columns, units = {}, {}
        for name in (name for name in self.names if name not in without):
            column, written = self.arrow[name], self.units.get(name, "")
            unit = si_unit(written)
            if unit and unit != written:
                column = pa.array(self.numbers(name, unit, gaps=True), from_pandas=True)
            elif pa.types.is_floating(column.type):
                self.numbers(name, gaps=True)
                column = pa.array(column.to_numpy(), from_pandas=True)
            columns[name] = column
            units[name] = unit or written or standard_unit(name)
        return Table(pa.table(columns), units)


def read_columns(
    path: Path, columns: Sequence[str] | None = None, decimal: str | None = None
) -> Columns:
    """Any table. `columns` names them in order, with "_" for one to leave out.

    `decimal` is "." or ",", for a file whose numbers could be read either way.
    """
    if first_bytes(path, 4) == b"PAR1":
        return _read_parquet(path, columns)
    return from_cells(path, split_cells(path, read_text(path)), columns, decimal)


def from_cells(
    path: Path, cells: Cells, columns: Sequence[str] | None = None, decimal: str | None = None
) -> Columns:
    """Typed columns from the rows of a text table, or of one block of a longer file."""
    header, rows = cells.header, cells.rows
    if columns is None and header is None:
        raise DataError(
            f"{path}:{rows[0].line if rows else 1}: no row names the columns. Add one above this "
            'line, or name them in order, as in columns = ["channel", "x", "elevation"].'
        )
    written = header.cells if header else []
    titles = list(written if columns is None else columns)
    while columns is None and len(titles) > 1 and not titles[-1]:
        titles.pop()
    for line, row in rows:
        if len(row) < len(titles) or any(row[len(titles) :]):
            remedy = (
                'Name every column, with "_" for one to leave out.'
                if columns is not None and line == rows[0].line
                else "Look for a missing or extra separator, or a decimal comma."
            )
            raise DataError(
                f"{path}:{line}: this row has {len(row)} values, but there are {len(titles)} "
                f"columns ({listing(titles)}). {remedy}"
            )
    names, units = _names(path, titles, written)
    text = {
        name: pa.array([row.cells[i] for row in rows], pa.string()) for name, i in names.items()
    }
    if cells.delimiter != " ":
        text = {name: _without_group_spaces(column) for name, column in text.items()}
    lines = np.array([row.line for row in rows], dtype=np.int64)
    decimal = decimal or _decimal_mark(path, text, lines, cells.delimiter)
    return Columns(path, pa.table({n: _typed(c, decimal) for n, c in text.items()}), lines, units)


def split_title(title: str) -> tuple[str, str]:
    """The plain name and the unit in a title such as "Travel time (ms)"."""
    title = title.replace("（", "(").replace("）", ")")
    match = re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]|(.+)/\s*(m|km|ft|ms)", title.strip())
    name, unit = (match[1] or match[3], match[2] or match[4] or "") if match else (title, "")
    name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    unit = re.sub(r"^(m|ft) ?a\.?m?\.?s\.?l\.?$", r"\1", unit.strip(), flags=re.IGNORECASE)
    unit = unit if unit == "mS" else _ANY_CASE.get(unit.lower(), unit)
    return re.sub(r"\W+", "_", name.lower()).strip("_"), "" if unit == "-" else unit


def _names(
    path: Path, titles: Sequence[str], written: Sequence[str]
) -> tuple[dict[str, int], dict[str, str]]:
    names: dict[str, int] = {}
    units = {}
    for position, title in enumerate(titles):
        if title == "_":
            continue
        name, unit = split_title(title)
        name = name or f"column_{position + 1}"
        if name in names:
            raise DataError(
                f'{path}: columns {names[name] + 1} and {position + 1} are both called "{name}". '
                "Rename one."
            )
        names[name] = position
        if unit := unit or (split_title(written[position])[1] if position < len(written) else ""):
            units[name] = unit
    return names, units


def _decimal_mark(path: Path, text: Mapping[str, pa.Array], lines: Array, delimiter: str) -> str:
    """The mark that the numbers prove. "1,234" alone proves nothing."""
    proven: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for column in text.values():
        if pc.any(_is_word(pc.replace_substring_regex(column, "[.,]", ""))).as_py():
            continue
        for mark, other in (".,", ",."):
            has_mark = pc.match_substring_regex(column, rf"^[^{mark}]*[{mark}][^.,]*$")
            grouped = pc.match_substring_regex(column, _GROUPED[other])
            for found, mask in ((proven, pc.and_not(has_mark, grouped)), (doubtful, grouped)):
                if (row := pc.index(pc.and_(mask, has_mark), True).as_py()) >= 0:
                    found.setdefault(mark, (lines[row], column[row].as_py()))
    seen = doubtful | proven
    if len(proven) == 1 and (len(seen) == 1 or delimiter == ","):
        return next(iter(proven))
    if "," not in seen:
        return "."
    if list(seen) == [","] and delimiter == ";":
        return ","
    line, cell = seen[","]
    other = f', and line {seen["."][0]} has "{seen["."][1]}"' if "." in seen else ""
    raise DataError(
        f'{path}:{line}: the comma in "{cell}" may mark decimals or thousands{other}. Write all '
        'numbers alike, or set decimal = "," or decimal = ".".'
    )


def _without_group_spaces(column: pa.Array) -> pa.Array:
    space = r"[ \x{a0}\x{202f}']"
    grouped = pc.match_substring_regex(column, rf"^[-+]?[1-9]\d{{0,2}}({space}\d{{3}})+([.,]\d*)?$")
    return pc.if_else(grouped, pc.replace_substring_regex(column, space, ""), column)


def _is_missing(column: pa.Array) -> pa.Array:
    return pc.or_(pc.is_null(column), pc.is_in(pc.utf8_lower(column), pa.array(MISSING)))


def _is_word(column: pa.Array) -> pa.Array:
    plain = pc.match_substring_regex(_plain_signs(column), _NUMBER)
    return pc.invert(pc.or_kleene(plain, _is_missing(column)))


def _plain_signs(column: pa.Array) -> pa.Array:
    signed = pc.replace_substring(column, "−", "-")
    return pc.replace_substring_regex(signed, r"^([-+]?\d*\.\d*)[dD]([-+]\d+)$", r"\1e\2")


def _as_numbers(column: pa.Array) -> pa.Array:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    column = column.cast(pa.string())
    plain = pc.if_else(_is_missing(column), None, pc.utf8_ltrim(_plain_signs(column), "+"))
    whole = pc.all(pc.match_substring_regex(plain, r"^-?\d{1,18}$")).as_py()
    return plain.cast(pa.int64() if whole else pa.float64())


def _typed(column: pa.Array, decimal: str) -> pa.Array:
    grouped = pc.match_substring_regex(column, _GROUPED[decimal])
    bare = pc.replace_substring(column, "," if decimal == "." else ".", "")
    plain = pc.replace_substring(pc.if_else(grouped, bare, column), decimal, ".")
    if not pc.any(_is_word(plain)).as_py():
        return _as_numbers(plain)
    empty, lower = pc.equal(column, ""), pc.utf8_lower(column)
    if pc.all(pc.is_in(lower, pa.array(["true", "false", ""]))).as_py():
        return pc.if_else(empty, None, pc.equal(lower, "true"))
    # The apostrophe that keeps a spreadsheet from running a cell is not part of the text.
    words = pc.replace_substring_regex(column, f"^'({FORMULA})", r"\1")
    words = pc.replace_substring_regex(words, rf"([;\t\n])'({INNER_FORMULA})", r"\1\2")
    mostly_numbers = 2 * pc.sum(_is_word(plain)).as_py() <= len(column)
    return pc.if_else(
        empty, None, pc.if_else(_is_word(plain), words, plain) if mostly_numbers else words
    )


def si_unit(written: str) -> str:
    try:
        dimension = parse_unit(written).dimension
    except ValueError:
        return ""
    if not written or written in (*_SI_UNITS, "1/s"):
        return written
    bases = zip(("m", "s", "kg", "deg", "ohm"), dimension, strict=True)
    composed = " ".join(f"{base}^{power}" for base, power in bases if power)
    return next((unit for unit in _SI_UNITS if parse_unit(unit).dimension == dimension), composed)


def _read_parquet(path: Path, columns: Sequence[str] | None) -> Columns:
    import pyarrow.parquet as pq

    try:
        arrow = pq.ParquetFile(path).read()
        stored = dict(json.loads((arrow.schema.metadata or {}).get(UNITS_KEY, b"{}")))
    except (pa.ArrowException, OSError, ValueError, TypeError) as error:
        raise DataError(f"{path}: the Parquet file is damaged ({error}). Copy it again.") from None
    if columns is not None and len(columns) != arrow.num_columns:
        raise DataError(
            f"{path}: it has {arrow.num_columns} columns, but {len(columns)} are named. Name "
            'every one, with "_" for one to leave out.'
        )
    written = [f"{n} ({stored[n]})" if n in stored else n for n in arrow.column_names]
    names, units = _names(path, columns or written, written)
    table = pa.table({name: arrow.column(position) for name, position in names.items()})
    return Columns(path, table, np.arange(1, len(table) + 1), units)
