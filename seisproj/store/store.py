"""The `.seisproj/` folder, which holds only what can be recomputed.

    manifest.json       each node's current result
    results/KEY.json    what was made from each key
    objects/HASH.*      Parquet and .npy files, named by their content and never changed
    work/               unfinished steps
    figures/            drawn figures
    runs.jsonl          the history behind the `runs` table
    catalog.duckdb      views for outside clients

Objects are moved into place first, then the result, then the manifest, each by one rename. So a
reader never meets half of anything, wherever a run is stopped.
"""

import contextlib
import re
import shutil
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from seisproj.store.files import (
    PARTIAL,
    FileHashes,
    hash_file,
    read_json,
    read_sealed,
    write_json,
    write_sealed,
)
from seisproj.store.records import Manifest, Result

FOLDER = ".seisproj"
_OURS = re.compile(r"[0-9a-f]{32}(-\d+)?(\.json|\.parquet|\.npy)?")


class Store:
    """The results of the project in `root`."""

    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / FOLDER
        self.objects, self.work = self.folder / "objects", self.folder / "work"
        self.figures = self.folder / "figures"

    def __reduce__(self) -> tuple[type[Self], tuple[Path]]:
        return type(self), (self.root,)

    @cached_property
    def hashes(self) -> FileHashes:
        return FileHashes(self.root, self.folder / "hashes.json")

    def create(self) -> None:
        self.objects.mkdir(parents=True, exist_ok=True)
        if not (self.folder / ".gitignore").exists():
            (self.folder / ".gitignore").write_text("*\n", encoding="utf-8")

    def read_manifest(self) -> Manifest:
        return Manifest.from_json(read_sealed(self.folder / "manifest.json"))

    def write_manifest(self, manifest: Manifest) -> None:
        write_sealed(self.folder / "manifest.json", manifest.to_json())

    def record(self, key: str | None) -> Result | None:
        """What was stored under a key, whether or not its objects are still whole."""
        result = Result.from_json(read_sealed(self._result_path(key))) if key else None
        return result if result and result.key == key else None

    def is_whole(self, objects: Iterator[str] | Collection[str]) -> bool:
        """Whether each of these objects is there, with the content that it is named after."""
        try:
            return all(self.hashes.of(self.objects / name) == name[:32] for name in objects)
        except OSError:
            return False

    def add_object(self, path: Path) -> str:
        """Move a finished file into the store, and return its name there."""
        content = hash_file(path)
        name = content + path.suffix
        if not self.is_whole([name]):
            path.replace(self.objects / name)
            self.hashes.remember(self.objects / name, content)
        return name

    def publish(self, result: Result) -> None:
        write_sealed(self._result_path(result.key), result.to_json())

    def stamp(self, name: str) -> Any:
        """What a derived file, such as the report, was last made from."""
        return read_json(self.folder / "stamps.json").get(name)

    def set_stamp(self, name: str, value: Any) -> None:
        stamps = read_json(self.folder / "stamps.json")
        write_json(self.folder / "stamps.json", stamps | {name: value})

    def unused(self, keys: Collection[str]) -> list[Path]:
        """Our own files that the results under `keys` do not need. Call it under the lock."""
        results = [result for key in keys if (result := self.record(key))]
        needed = {f"{result.key}.json" for result in results}
        needed |= {name for result in results for name in result.objects}
        needed |= {f"{name}.json" for name in self.stamp("figures") or ()}
        found = []
        for folder in (self.folder / "results", self.objects, self.figures, self.work, self.folder):
            is_ours = folder.is_dir() and (folder == self.folder or not folder.is_symlink())
            for path in sorted(folder.iterdir()) if is_ours else ():
                is_leftover = path.name.startswith(".") and path.name.endswith(PARTIAL)
                if is_leftover or (_OURS.fullmatch(path.name) and path.name not in needed):
                    found.append(path)
        return found

    def _result_path(self, key: str) -> Path:
        return self.folder / "results" / f"{key}.json"


def size_on_disk(path: Path) -> int:
    files = path.rglob("*") if path.is_dir() and not path.is_symlink() else [path]
    return sum(file.lstat().st_size for file in files)


def remove(path: Path) -> None:
    """Delete a file or a folder, as far as that can be done now."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with contextlib.suppress(OSError):
            path.unlink()
