"""The Python files in a project's `methods/` and `figures/` folders. They are code that runs."""

import importlib
import importlib.machinery
import sys
import traceback
import types
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import xxhash

from seisproj.methods.base import Method, declared_outputs
from seisproj.methods.registry import methods_in
from seisproj.spec.problems import Problem
from seisproj.spec.settings import CommonKeys

_PACKAGE = "seisproj_user_"


@dataclass(frozen=True)
class UserMethod:
    """One of the project's methods, and the hash of the source that its results depend on."""

    method: type[Method]
    revision: str


class _FreshLoader(importlib.machinery.SourceFileLoader):
    """Python trusts its bytecode for as long as the source keeps its size and its second."""

    def get_code(self, fullname: str | None) -> types.CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: types.ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if not name.startswith(_PACKAGE) or not path:
            return None
        found = importlib.machinery.PathFinder.find_spec(name, path)
        if found and found.origin and found.origin.endswith(".py"):
            found.loader = _FreshLoader(name, found.origin)
        return found


def source_hash(paths: Sequence[Path], root: Path) -> str:
    """One hash of these files' names within `root`, and their text whatever its line ends."""
    digest = xxhash.xxh3_64()
    for path in sorted(paths):
        digest.update(path.relative_to(root).as_posix().encode(errors="replace") + b"\0")
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def python_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*.py") if not path.name.startswith("."))


def import_folder(folder: Path, problems: list[Problem]) -> Iterator[types.ModuleType]:
    """Each module of a folder. They are one package, so they may import `from . import name`."""
    files = python_files(folder)
    if not files:
        return
    identity = f"{folder}{source_hash(files, folder)}".encode(errors="replace")
    package = _PACKAGE + xxhash.xxh3_64_hexdigest(identity)
    if package not in sys.modules:
        sys.modules[package] = types.ModuleType(package)
        sys.modules[package].__path__ = [str(folder)]
        importlib.invalidate_caches()
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    for path in files:
        if path.parent == folder and not path.name.startswith("_"):
            try:
                yield importlib.import_module(f"{package}.{path.stem}")
            except (Exception, SystemExit) as error:
                problems.append(locate_failure(error, folder) or _problem(path, 0, error, folder))


def failure_places(error: BaseException) -> list[tuple[str, int | None]]:
    """The file and line of each frame. Code that was sent to a worker names only its module's."""
    frames = traceback.walk_tb(error.__traceback__)
    return [(f.f_globals.get("__file__") or f.f_code.co_filename, line) for f, line in frames]


def locate_failure(error: BaseException, folder: Path) -> Problem | None:
    """The line of the user's code, within `folder`, from which an exception came."""
    places = failure_places(error)
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
    for file, line in reversed(places):
        if Path(file).is_relative_to(folder):
            return _problem(Path(file), line or 0, error, folder)
    return None


def _problem(path: Path, line: int, error: BaseException, folder: Path) -> Problem:
    cause = error.msg if isinstance(error, SyntaxError) else str(error)
    file = path.relative_to(folder.parent).as_posix()
    return Problem(file, line, "", f"{type(error).__name__}: {cause}")


def load_methods(root: Path, problems: list[Problem]) -> dict[str, UserMethod]:
    """The project's own methods by name. One that has the name of ours takes its place."""
    folder = root / "methods"
    found: dict[str, UserMethod] = {}
    for module in import_folder(folder, problems):
        path = Path(module.__file__ or "")
        file = path.relative_to(root).as_posix()
        # A file that imports from its folder depends on all of it.
        stands_alone = b"from ." not in path.read_bytes()
        revision = source_hash([path] if stands_alone else python_files(folder), folder)
        for name, method in methods_in(module).items():
            if name in found:
                problems.append(Problem(file, 0, name, "is defined in two files; rename one."))
            elif flaw := _flaw(method):
                problems.append(Problem(file, 0, name, flaw))
            else:
                found[name] = UserMethod(method, revision)
    return found


def _flaw(method: type[Method]) -> str | None:
    if taken := {"method", *CommonKeys.model_fields} & set(method.model_fields):
        return f'"{taken.pop()}" is a key of every step, so it cannot be a field; rename it.'
    try:
        declared_outputs(method)
        method.model_rebuild()
    except (TypeError, NameError, RuntimeError) as error:
        return str(error).split("\n")[0]
    return None
