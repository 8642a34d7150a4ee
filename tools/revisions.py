"""Notices when the code that a method reaches changes: `python -m tools.revisions [--confirm]`.

It records each method that is new or whose `revision` was raised. `--confirm` also records the
others, which says that their results are as before.
"""

import argparse
import ast
import functools
import hashlib
import io
import json
import re
import tokenize
from pathlib import Path

from seisproj.spec.catalogue import all_methods

ROOT = Path(__file__).parent.parent
RECORD = ROOT / "tests" / "compatibility" / "revisions.json"


@functools.cache
def _read(module):
    """A module's code without comments, docstrings and layout, and our modules that it imports."""
    base = ROOT.joinpath(*module.split("."))
    path = next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)
    if path is None:
        return "", ()
    text = path.read_text(encoding="utf-8")
    lines, imported = text.split("\n"), []
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type == tokenize.COMMENT:
            lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            lines[node.lineno - 1 : node.end_lineno] = [""] * (node.end_lineno - node.lineno + 1)
        elif isinstance(node, ast.ImportFrom):
            imported += [node.module, *(f"{node.module}.{one.name}" for one in node.names)]
        elif isinstance(node, ast.Import):
            imported += [one.name for one in node.names]
    code = re.sub(r"(?<=\S) +", " ", "\n".join(line.rstrip() for line in lines if line.strip()))
    return code, tuple(name for name in imported if name.startswith("seisproj."))


def reached(module):
    """The code of a module and of all that it imports, at any depth, by name."""
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _read(name)
            waiting += imported
    return {name: code for name, code in sorted(found.items()) if code}


def current():
    def stamp(method):
        code = json.dumps(reached(method.__module__)).encode()
        return f"{method.revision} {hashlib.sha256(code).hexdigest()[:12]}"

    return {one.full_name: stamp(one.method) for one in all_methods()}


def recorded():
    return json.loads(RECORD.read_text(encoding="utf-8")) if RECORD.exists() else {}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--confirm", action="store_true")
    is_confirmed, record = parser.parse_args().confirm, recorded()
    for name, stamp in current().items():
        if is_confirmed or stamp.split()[0] != record.get(name, "0").split()[0]:
            record[name] = stamp
        elif stamp != record[name]:
            print(f"{name}: its code changed, and its revision did not")
    RECORD.write_text(json.dumps(record, indent=1, sort_keys=True) + "\n", "utf-8", newline="\n")


if __name__ == "__main__":
    main()
