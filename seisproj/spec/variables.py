"""`${name}` in a spec: the project's vars, `--set` overrides, and the values of an `each`."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from seisproj.data.errors import suggestion
from seisproj.data.quantities import to_si
from seisproj.methods.queries import Interpolated
from seisproj.spec.problems import KeyPath

MOST_CHARACTERS = 2**20
MOST_DEPTH = 32
_VARIABLE = re.compile(r"\$(\$?)\{\s*([^{}\s]*)\s*\}")


@dataclass(frozen=True)
class Named:
    """An instance that has fields: `${line}` is its name, and `${line.files}` one of them."""

    name: str
    fields: Mapping[str, Any]


class Unresolved:
    """Stands where a value could not be worked out, once that has been reported."""


def parse_override(text: str) -> Any:
    """The value of `--set NAME=text`: TOML if it is that, and otherwise the text itself."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    is_plain = len(parsed) == 1 and isinstance(parsed["value"], str | int | float | list | dict)
    return parsed["value"] if is_plain else text


def substitute(
    value: Any, scope: Mapping[str, Any], path: KeyPath, report: Callable[[KeyPath, str], None]
) -> Any:
    """A value with its variables filled in.

    A string that is one variable takes its type. `$${` is a literal `${`.
    """
    if isinstance(value, dict):
        return {key: substitute(item, scope, (*path, key), report) for key, item in value.items()}
    if isinstance(value, list):
        return [substitute(item, scope, (*path, i), report) for i, item in enumerate(value)]
    if not isinstance(value, str) or "${" not in value:
        return value
    try:
        return _Expansion(scope).of(value, ())
    except ValueError as error:
        report(path, str(error))
        return Unresolved()


class _Expansion:
    def __init__(self, scope: Mapping[str, Any]) -> None:
        self.scope, self.size = scope, 0

    def of(self, value: Any, within: tuple[str, ...]) -> Any:
        self.size += 1 + (len(value) if isinstance(value, str) else 0)
        if self.size > MOST_CHARACTERS or len(within) > MOST_DEPTH:
            raise ValueError("the vars refer to each other too many times; simplify them.")
        if isinstance(value, dict):
            return {key: self.of(item, within) for key, item in value.items()}
        if isinstance(value, list):
            return [self.of(item, within) for item in value]
        if not isinstance(value, str) or "${" not in value:
            return value
        if (whole := _VARIABLE.fullmatch(value)) and not whole[1]:
            return self._look_up(whole[2], within)
        text = Interpolated(_VARIABLE.sub(lambda m: self._as_text(m, within, False), value))
        text.for_sql = _VARIABLE.sub(lambda m: self._as_text(m, within, True), value)
        return text

    def _look_up(self, name: str, within: tuple[str, ...]) -> Any:
        if name in within:
            raise ValueError(f"the vars refer to each other in a circle: {' → '.join(within)}.")
        found: Any = self.scope
        for part in name.split("."):
            known = found.fields if isinstance(found, Named) else found
            known = known if isinstance(known, Mapping) else {}
            if part not in known:
                hint = suggestion(part, known) if known else "; define it under [vars]."
                raise ValueError(f'unknown variable "{name}"{hint}')
            found = known[part]
        return found.name if isinstance(found, Named) else self.of(found, (*within, name))

    def _as_text(self, match: re.Match[str], within: tuple[str, ...], for_sql: bool) -> str:
        if match[1]:
            return match[0][1:]
        value = self._look_up(match[2], within)
        if isinstance(value, dict):
            raise ValueError(f'"{match[2]}" is a table, so it cannot stand inside text.')
        in_quotes = for_sql and match.string.count("'", 0, match.start()) % 2 == 1
        items = value if isinstance(value, list) else [value]
        return ", ".join(_word(item, for_sql, in_quotes) for item in items)


def _word(value: Any, for_sql: bool, in_quotes: bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if in_quotes:
        return str(value).replace("'", "''")
    if not for_sql:
        return str(value)
    if isinstance(value, Interpolated):
        return value.for_sql
    try:
        number = value if isinstance(value, int | float) else to_si(value)
    except ValueError:
        return str(value)
    # In brackets, so that a minus sign before it does not start a comment.
    return f"({number})" if number < 0 else str(number)
