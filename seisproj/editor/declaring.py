"""The two changes that the editor makes to a spec: naming a file of edits, and a new node."""

import json
from pathlib import Path

from seisproj.data import SeisprojError
from seisproj.formats.text import read_text
from seisproj.spec.documents import Document
from seisproj.spec.loader import load_spec
from seisproj.store.files import replacing


def declare_edits(root: Path, step: str, file: str) -> None:
    """Add `edits = file` under a step's `method`."""
    name, line = Document(root).place(("steps", step, "method"))
    setting = f"edits = {json.dumps(file)}"
    lines = read_text(root / name).split("\n")
    _change(
        root,
        name,
        "\n".join([*lines[:line], setting, *lines[line:]]),
        f"{setting} to [steps.{step}]",
    )


def declare_node(root: Path, section: str, name: str, keys: dict[str, str]) -> None:
    """Add a table to the end of `interpretation.toml`."""
    path = root / "interpretation.toml"
    table = "".join(
        [f"[{section}.{name}]\n", *(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())]
    )
    before = read_text(path).rstrip() + "\n\n" if path.exists() else ""
    _change(root, path.name, before + table, f"[{section}.{name}]")


def _change(root: Path, name: str, text: str, addition: str) -> None:
    """Write a spec file, and put it back as it was unless the project is valid with it."""
    path = root / name
    before = path.read_bytes() if path.exists() else None
    with replacing(path) as draft:
        draft.write_text(
            text, encoding="utf-8", newline="\r\n" if b"\r\n" in (before or b"") else "\n"
        )
    try:
        load_spec(root)
    except SeisprojError as error:
        if before is None:
            path.unlink()
        else:
            with replacing(path) as draft:
                draft.write_bytes(before)
        raise SeisprojError(
            f"{name} could not be changed ({error}). Add {addition} yourself."
        ) from None
