"""A node's recipe: everything that its result depends on, and nothing else."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from seisproj.data import Frame
from seisproj.data.quantities import format_quantity
from seisproj.methods.inputs import Reference
from seisproj.methods.reference import unit_at
from seisproj.spec.nodes import Node
from seisproj.spec.problems import dotted
from seisproj.store.store import Store

Recipe = dict[str, Any]


def relative_name(path: Path, root: Path) -> str:
    """A file's name as seen from the project folder."""
    inside = str(path).removeprefix(f"{root}{os.sep}")
    return inside.replace(os.sep, "/")


def recipe_of(
    node: Node, frame: Frame, store: Store, content: Callable[[Reference], Any]
) -> Recipe:
    """The key is the hash of this. `content` gives the hashes of what a reference reads."""
    parameters: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    for path, value in node.settings.items():
        if isinstance(value, Reference):
            inputs[dotted(path)] = content(value)
        elif isinstance(value, Path):
            inputs[dotted(path)] = {relative_name(value, store.root): store.hashes.of(value)}
        elif value is not None:
            parameters[dotted(path)] = value
    recipe = {
        "section": node.section,
        "method": node.method_name,
        "revision": node.revision,
        "parameters": parameters,
        "inputs": inputs,
        "frame": asdict(frame) if node.method.uses_frame else None,
        "keep": node.keep,
    }
    return json.loads(json.dumps(recipe, default=_as_json))


def _as_json(value: Any) -> Any:
    return sorted(value, key=repr) if isinstance(value, set | frozenset) else str(value)


def differences(old: Recipe, new: Recipe, node: Node) -> list[str]:
    """Why a result made from `old` does not serve for `new`, such as "smoothing 20 → 30".

    An input that is None in `new` is not known yet, and is passed over.
    """
    if old.get("method") != new["method"]:
        return [f"method {old.get('method')} → {new['method']}"]
    reasons = []
    if old["revision"] != new["revision"]:
        is_ours = new["revision"].isdecimal() and len(new["revision"]) < 8
        reasons.append(
            f"revision {old['revision']} → {new['revision']}" if is_ours else "its source changed"
        )
    for name in dict.fromkeys([*new["parameters"], *old["parameters"]]):
        before, after = old["parameters"].get(name), new["parameters"].get(name)
        if before != after:
            unit = unit_at(type(node.method), name)
            change = f"{show_value(before, unit, 12)} → {show_value(after, unit, 12)}"
            reasons.append(f"{name} {change}" if len(change) < 80 else f"{name} changed")
    reasons += _file_differences(input_files(old), input_files(new))
    references = {dotted(p): v for p, v in node.settings.items() if isinstance(v, Reference)}
    for name in dict.fromkeys([*new["inputs"], *old["inputs"]]):
        before, after = old["inputs"].get(name, ()), new["inputs"].get(name, ())
        if after is not None and before != after and list in (type(before), type(after)):
            source = f" ({references[name].node})" if name in references else ""
            reasons.append(f"input {name}{source} {'changed' if after else 'was removed'}")
    reasons += ["the project's frame changed"] * (old["frame"] != new["frame"])
    return reasons + ["keep changed"] * (old["keep"] != new["keep"])


def input_files(recipe: Recipe) -> dict[str, str]:
    """The hash of each file that a recipe reads, by its name."""
    found = (value for value in recipe["inputs"].values() if isinstance(value, dict))
    return {name: content for files in found for name, content in files.items()}


def _file_differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    changes = {
        "changed": [name for name in new if name in old and old[name] != new[name]],
        "added": [name for name in new if name not in old],
        "removed": [name for name in old if name not in new],
    }
    return [
        f"{names[0]}{f' and {len(names) - 1} more' if len(names) > 1 else ''} {change}"
        for change, names in changes.items()
        if names
    ]


def show_value(value: Any, unit: str = "", digits: int = 4) -> str:
    """A parameter's value, in SI, as a person would write it."""
    if value is None:
        return "default"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return format_quantity(value, unit, digits)
    if isinstance(value, list | tuple):
        return f"[{', '.join(show_value(item, unit, digits) for item in value)}]"
    if isinstance(value, dict):
        return ", ".join(f"{key} = {show_value(v, unit, digits)}" for key, v in value.items())
    return str(value)
