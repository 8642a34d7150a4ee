"""Facts about a method's fields, read from its class."""

import inspect
import re
import textwrap
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from seisproj.data.quantities import format_quantity
from seisproj.methods.base import MAIN, Method, declared_outputs, method_name
from seisproj.methods.inputs import kind_name
from seisproj.methods.parameters import Quantity
from seisproj.methods.registry import SECTIONS, STEPS

_TYPE_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}


def annotation_parts(annotation: Any) -> Iterator[Any]:
    """An annotation and everything within it."""
    yield annotation
    for argument in typing.get_args(annotation):
        yield from annotation_parts(argument)


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The tables of parameters that a field may hold."""
    parts = annotation_parts(annotation)
    return [part for part in parts if isinstance(part, type) and issubclass(part, BaseModel)]


def unit_at(model: type[BaseModel], name: str) -> str:
    """The SI unit of a parameter such as "grid.step.x"; empty if it has none, or several."""
    models, units = [model], set[str]()
    for part in re.sub(r"\[\d+\]", "", name).split("."):
        fields = [m.model_fields[part] for m in models if part in m.model_fields]
        if not fields:
            return units.pop() if len(units) == 1 and not models else ""
        parts = [p for f in fields for p in (*f.metadata, *annotation_parts(f.annotation))]
        units = {part.unit for part in parts if isinstance(part, Quantity)}
        models = [inner for field in fields for inner in models_in(field.annotation)]
    return units.pop() if len(units) == 1 else ""


@dataclass(frozen=True)
class FieldFacts:
    """One line of a method's reference. `default` is "required" if there is none."""

    name: str
    kind: str
    default: str
    description: str


def summary(method: type[Method]) -> str:
    """The first paragraph of a method's docstring, on one line."""
    return " ".join(documentation(method).split("\n\n")[0].split())


def documentation(method: type[Method]) -> str:
    return inspect.cleandoc(method.__doc__ or "")


def example(method: type[Method], section: str = STEPS) -> str:
    """A table of TOML to paste."""
    name, rules = method_name(method), SECTIONS[section]
    body = textwrap.dedent(method.example).strip()
    selector = "" if name == rules.default else f'{rules.selector} = "{name}"\n'
    return f"[{section}.NAME]\n{selector}{body}".strip()


def output_facts(method: type[Method]) -> Iterator[tuple[str, str, str]]:
    """The name, the kind and the description of each output."""
    for name, output in declared_outputs(method).items():
        kinds = " or ".join(kind_name(kind).removeprefix("a ") for kind in output.kinds)
        yield "NAME" if name == MAIN else f"NAME.{name}", kinds, output.description


def field_facts(method: type[Method]) -> Iterator[FieldFacts]:
    """Every key of a method, followed by those of the tables within it."""
    schema = method.model_json_schema()
    yield from _facts(schema, schema.get("$defs", {}), "", ())


def _facts(
    table: dict[str, Any], shared: dict[str, Any], prefix: str, within: tuple[str, ...]
) -> Iterator[FieldFacts]:
    for name, field in table.get("properties", {}).items():
        default = field.get("default")
        shown = "" if default in (None, "", [], {}) else _as_toml(default, _unit(field))
        shown = "required" if name in table.get("required", ()) else shown
        yield FieldFacts(prefix + name, _kind(field), shown, field.get("description", ""))
        for inner in dict.fromkeys(re.findall(r"#/\$defs/(\w+)", str(field))):
            if inner not in within:
                yield from _facts(shared[inner], shared, f"{prefix}{name}.", (*within, inner))


def _unit(field: Any) -> str:
    return next(iter(re.findall(r"'x-unit': '([^']*)'", str(field))), "")


def _as_toml(value: Any, unit: str) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_as_toml(item, unit) for item in value)}]"
    if isinstance(value, dict):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value:g}" if unit in ("", "1") else f'"{format_quantity(value, unit)}"'


def _kind(field: dict[str, Any]) -> str:
    if "x-kind" in field:
        return field["x-kind"]
    if "x-unit" in field:
        return "number or %" if field["x-unit"] == "1" else f"quantity ({field['x-unit']})"
    if "enum" in field or "const" in field:
        return ", ".join(_as_toml(choice, "") for choice in field.get("enum") or [field["const"]])
    if choices := field.get("anyOf") or field.get("oneOf"):
        kinds = (_kind(choice) for choice in choices if choice.get("type") != "null")
        return " or ".join(dict.fromkeys(kinds))
    if "prefixItems" in field:
        kinds_ = [_kind(item) for item in field["prefixItems"]]
        return f"{len(kinds_)} × {kinds_[0]}" if len(set(kinds_)) == 1 else f"[{', '.join(kinds_)}]"
    if field.get("type") == "array":
        return f"list of {_kind(field.get('items', {}))}"
    kind = field.get("type", "table" if "$ref" in field else "any value")
    return "table" if kind == "object" else _TYPE_WORDS.get(str(kind), str(kind))
