"""A validated project: its settings, and its nodes in an order in which they can run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from seisproj.data import Frame
from seisproj.methods.base import Method
from seisproj.methods.inputs import ReadsTables, Reference
from seisproj.spec.instances import Cell
from seisproj.spec.problems import KeyPath
from seisproj.spec.report_settings import ReportSettings


@dataclass(frozen=True)
class Node:
    """One computation. `id` is `name`, or `name@key` for an instance of an `each`.

    `revision` is that of our method, or a hash of the source of the user's own. `written` has the
    parameters as the spec spells them, with vars filled in.
    """

    id: str
    name: str
    section: str
    method_name: str
    revision: str
    method: Method
    each: Mapping[str, Cell]
    written: Mapping[str, Any]
    title: str = ""
    description: str = ""
    keep: bool = True

    @cached_property
    def settings(self) -> dict[KeyPath, Any]:
        """Every input and parameter that has a value, by its place within the method."""
        return dict(leaves(self.method))

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The ids of the nodes that this one reads."""
        references = (value for value in self.settings.values() if isinstance(value, Reference))
        return tuple(dict.fromkeys(id_ for found in references for id_ in found.instances))

    @property
    def files(self) -> list[Path]:
        return [value for value in self.settings.values() if isinstance(value, Path)]


@dataclass(frozen=True)
class Spec:
    """`nodes` are by id, each after its inputs."""

    root: Path
    name: str
    description: str
    frame: Frame
    nodes: Mapping[str, Node]
    variables: Mapping[str, Any]
    overrides: Mapping[str, Any]
    report: ReportSettings


def leaves(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """The references, files and plain values within a method. A list of numbers is one value."""
    if isinstance(value, BaseModel) and (parts := [(n, v) for n, v in value if v is not None]):
        for name, item in parts:
            yield from leaves(item, (*path, name))
    elif isinstance(value, BaseModel):
        yield path, {}
    elif isinstance(value, ReadsTables):
        yield path, value.canonical
        for name, table in value.tables.items():
            yield (*path, name), table
    elif isinstance(value, dict) and value:
        for name in sorted(value):
            yield from leaves(value[name], (*path, str(name)))
    elif isinstance(value, list | tuple) and not _is_plain(value):
        for position, item in enumerate(value):
            yield from leaves(item, (*path, position))
    else:
        yield path, value


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float)
