"""Finds methods by name, and imports only those that are asked for."""

import functools
import importlib
import inspect
from dataclasses import dataclass
from pathlib import Path

from seisproj.methods.base import Method, method_name

STEPS = "steps"


@dataclass(frozen=True)
class Section:
    """A top-level table of the spec whose entries are nodes.

    `selector` is the key that names an entry's method. The methods of a section other than
    `steps` are in the package of the same name.
    """

    selector: str = "kind"
    default: str | None = None


SECTIONS = {
    "geometry": Section(default="stations"),
    "velocity": Section(),
    STEPS: Section(selector="method"),
    "horizons": Section(default="points"),
    "faults": Section(default="sticks"),
    "units": Section(default="between"),
    "classes": Section(default="outlines"),
    "checks": Section(default="bounds"),
}


@functools.cache
def builtin_modules(section: str = STEPS) -> dict[str, str]:
    """The module of each of our methods in a section, by the method's name."""
    modules = {}
    for path in sorted(Path(__file__).parent.glob("[a-z]*/[a-z]*.py")):
        field = path.parent.name
        if (field if field in SECTIONS else STEPS) == section:
            modules[path.stem] = f"seisproj.methods.{field}.{path.stem}"
    return modules


def builtin_method(name: str, section: str = STEPS) -> type[Method]:
    """One of our methods. Raises KeyError."""
    return methods_in(importlib.import_module(builtin_modules(section)[name]))[name]


def methods_in(module: object) -> dict[str, type[Method]]:
    """The methods that a module defines, by name."""
    return {
        method_name(value): value
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Method)
        and value.__module__ == getattr(module, "__name__", None)
        and not inspect.isabstract(value)
        and not value.__name__.startswith("_")
    }
