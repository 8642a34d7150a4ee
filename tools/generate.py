"""Writes the files that are made from the models: `python -m tools.generate`."""

import itertools
import json
from pathlib import Path

from seisproj.methods import reference
from seisproj.spec.catalogue import all_methods
from seisproj.spec.schemas import project_schema
from tools.names import public_names

ROOT = Path(__file__).parent.parent
NAMES = "tests/compatibility/names.txt"
NOTICE = "<!-- Made from the methods' classes by `make generate`. Edit those, not this. -->"


def table(head, rows):
    rows = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in rows)


def method_section(one):
    keys = [
        (f"`{key.name}`", key.kind, key.default, key.description)
        for key in reference.field_facts(one.method)
    ]
    outputs = [(f"`{name}`", *rest) for name, *rest in reference.output_facts(one.method)]
    parts = [
        f"## {one.full_name}",
        reference.documentation(one.method),
        f"Source: {one.method.citation}" if one.method.citation else "",
        f"```toml\n{reference.example(one.method, one.section)}\n```",
        table(("Key", "Kind", "Default", "Meaning"), keys),
        table(("Output", "Kind", "Holds"), outputs),
    ]
    return "\n\n".join(filter(None, parts))


def generated_files():
    """The text of each generated file, by its path within the repository."""
    schema = json.dumps(project_schema(), indent=1, ensure_ascii=False)
    files = {"schemas/project.schema.json": schema + "\n"}
    index = [NOTICE, "# Method reference", "`seisproj methods NAME` prints the same pages."]
    for field, group in itertools.groupby(all_methods(), lambda one: one.field):
        methods, title = list(group), field.replace("_", " ").capitalize().replace("Crs", "CRS")
        page = [NOTICE, f"# {title}", *map(method_section, methods)]
        files[f"docs/reference/{field}.md"] = "\n\n".join(page) + "\n"
        rows = [
            (
                f"[`{one.full_name}`]({field}.md#{one.full_name.replace('.', '')})",
                reference.summary(one.method),
            )
            for one in methods
        ]
        index += [f"## {title}", table(("Method", "Does"), rows)]
    # Names are only ever added, so one that went stays here and fails its test.
    known = (
        (ROOT / NAMES).read_text(encoding="utf-8").splitlines() if (ROOT / NAMES).exists() else []
    )
    files[NAMES] = "\n".join(sorted({*known, *public_names()})) + "\n"
    return files | {"docs/reference/README.md": "\n\n".join(index) + "\n"}


if __name__ == "__main__":
    for old in (ROOT / "docs" / "reference").glob("*.md"):
        old.unlink()
    for name, text in generated_files().items():
        (ROOT / name).parent.mkdir(exist_ok=True)
        (ROOT / name).write_text(text, encoding="utf-8", newline="\n")
