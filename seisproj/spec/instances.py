"""`each`: one step repeated over values, or over the lines of a survey."""

import glob
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisproj.data.errors import listing
from seisproj.data.quantities import to_si
from seisproj.methods.inputs import natural_order
from seisproj.spec.names import name_problem
from seisproj.spec.variables import Named

MOST_NODES = 20_000
Cell = str | int | float | bool


@dataclass(frozen=True)
class Choice:
    """One value of one `each` key: as `NAME@label`, as `${key}`, and as a cell in SQL."""

    label: str
    value: Any
    cell: Cell


Instance = Mapping[str, Choice]


def instance_id(name: str, instance: Instance) -> str:
    """NAME, or NAME@KEY for one instance of an `each`."""
    labels = ",".join(choice.label for choice in instance.values())
    return f"{name}@{labels}" if instance else name


def label_of(value: Any) -> str:
    """A value in the form that follows `@`."""
    if isinstance(value, list):
        return "-".join(map(label_of, value))
    text = str(value).lower() if isinstance(value, bool) else str(value).replace(" ", "")
    return re.sub(r"[^\w.%/-]|\.(?!\d)", "_", text)


def expand(each: Any, root: Path) -> list[Instance]:
    """Every combination of the keys' values. Raises ValueError."""
    if not isinstance(each, dict) or not each:
        raise ValueError(
            "expected a table of lists, such as { smoothing = [5, 20, 80] }, or the name of a "
            "step whose instances this one follows."
        )
    for key in each:
        if problem := name_problem(key, is_node=False):
            raise ValueError(f'the key "{key}" becomes a column, and {problem}')
    choices = {key: _choices(key, each[key], root) for key in sorted(each)}
    if (count := math.prod(map(len, choices.values()))) > MOST_NODES:
        raise ValueError(f"this makes {count:,} instances, and the limit is {MOST_NODES:,}.")
    return [dict(zip(choices, one, strict=True)) for one in itertools.product(*choices.values())]


def _choices(key: str, given: Any, root: Path) -> list[Choice]:
    if isinstance(given, str) and glob.has_magic(given):
        matches = glob.glob(given.replace("\\", "/"), root_dir=root)  # noqa: PTH207
        paths = sorted(map(Path, matches), key=natural_order)
        if not paths:
            raise ValueError(f'no file or folder matches "{given}".')
        names = [path.name if (root / path).is_dir() else path.stem for path in paths]
        values = [Named(n, {"path": p.as_posix()}) for n, p in zip(names, paths, strict=True)]
    elif isinstance(given, dict) and all(isinstance(fields, dict) for fields in given.values()):
        values = [Named(name, fields) for name, fields in given.items()]
    elif isinstance(given, list) and not any(isinstance(item, dict) for item in given):
        values = given
    else:
        raise ValueError(
            f'"{key}" must be a list of values, a table with a table for each instance, '
            'or a pattern such as "lines/*".'
        )
    if not values:
        raise ValueError(f'"{key}" has no values.')
    plain = [value.name if isinstance(value, Named) else value for value in values]
    labels = [label_of(value) for value in plain]
    cells = list(map(str, plain)) if isinstance(values[0], Named) else _cells(plain)
    for same in ([label.lower() for label in labels], cells):
        if len(set(same)) < len(same):
            repeated = dict.fromkeys(str(item) for item in same if same.count(item) > 1)
            raise ValueError(f'"{key}" has {listing(repeated)} more than once.')
    return [Choice(*choice) for choice in zip(labels, values, cells, strict=True)]


def _cells(values: list[Any]) -> list[Any]:
    """The values as one SQL column: quantities are numbers in SI."""
    if len({type(value) for value in values}) == 1 and isinstance(values[0], int):
        return values
    if not all(isinstance(value, str) and value.isalnum() for value in values):
        try:
            return [to_si(value) for value in values]
        except ValueError:
            pass
    return [label_of(value) if isinstance(value, list) else str(value) for value in values]
