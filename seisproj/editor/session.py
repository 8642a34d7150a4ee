"""One project open in the editor: its targets, their files, and reruns."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

from seisproj.data import SeisprojError
from seisproj.data.errors import suggestion
from seisproj.editor.declaring import declare_edits, declare_node
from seisproj.editor.sheets import Sheet
from seisproj.editor.targets import Target, find_sections, find_targets
from seisproj.engine.keys import relative_name
from seisproj.engine.serving import Results
from seisproj.methods.interpretation._base import LEVELS, Section
from seisproj.project import Project
from seisproj.spec.names import name_problem
from seisproj.store.store import Store


class Session:
    """Its methods are called one at a time, under `lock`. A rerun goes on beside them."""

    def __init__(self, project: Project) -> None:
        self.project, self.lock = project, threading.Lock()
        self._running: threading.Thread | None = None
        self._outcome: dict[str, Any] = {}
        self.refresh()

    def refresh(self) -> dict[str, Any]:
        """Look at the project again, and list what can be edited."""
        self.project.validate()
        self.results = Results(Store(self.project.root))
        if self.results.plan is None:
            raise SeisprojError("the last run's --set values no longer fit. Run `seisproj run`.")
        self.targets = find_targets(self.results)
        return {
            "project": self.results.plan.spec.name,
            "targets": [{"id": id_, "kind": one.kind} for id_, one in self.targets.items()],
            "sections": find_sections(self.results),
        }

    def target(self, id_: str) -> Target:
        if id_ not in self.targets:
            raise SeisprojError(f'"{id_}" cannot be edited{suggestion(id_, self.targets)}')
        return self.targets[id_]

    def open(self, id_: str) -> dict[str, Any]:
        target = self.target(id_)
        # The version comes first, so that a change in between is noticed on saving.
        sheet, version = target.sheet, target.sheet.version()
        file = relative_name(sheet.path, self.project.root)
        return {
            "frames": target.frames(),
            "file": file,
            "columns": sheet.columns,
            "version": version,
            "rows": sheet.read(),
        }

    def view(self, id_: str, frame: int) -> dict[str, Any]:
        target = self.target(id_)
        if not 0 <= frame < len(target.frames()):
            raise SeisprojError(f"{id_} has no frame {frame}.")
        return target.view(frame)

    def save(self, id_: str, rows: Sequence[Mapping[str, Any]], version: str) -> dict[str, Any]:
        target = self.target(id_)
        file = relative_name(target.sheet.path, self.project.root)
        saved = {"version": target.sheet.save(rows, version), "message": f"Saved {file}."}
        if not target.is_declared:
            declare_edits(self.project.root, target.node.name, file)
            self.refresh()
            saved["message"] = f"Saved {file}, and named it in [steps.{id_}]."
        return saved

    def create(self, section: str, name: str, on: str) -> dict[str, Any]:
        """Start a horizon or a fault, with an empty file."""
        if section not in ("horizons", "faults") or on not in find_sections(self.results):
            raise SeisprojError("a new node must be a horizon or a fault, on a section.")
        if problem := name_problem(name):
            raise SeisprojError(problem)
        file, root = f"{section}/{name}.csv", self.project.root
        if (
            name in {id_.partition("@")[0] for id_ in self.project.validate()}
            or (root / file).exists()
        ):
            raise SeisprojError(f'there is already a node or a file named "{name}".')
        drawn_on: Any = self.results.load(on)
        Sheet(root / file, ("x", LEVELS[Section.of(drawn_on).domain])).save([], "")
        kind = {"kind": "file"} if section == "horizons" else {}
        declare_node(root, section, name, {**kind, "on": on, "file": file})
        return self.refresh()

    def rerun(self, id_: str) -> None:
        """Start bringing a target, and all that depends on it, up to date."""
        node, overrides = self.target(id_).node.id, self.results.manifest.overrides
        if self._running and self._running.is_alive():
            raise SeisprojError("a run is under way; wait for it to finish.")

        def run() -> None:
            try:
                result = self.project.run(f"{node}+", overrides, check=False)
                self._outcome = {"computed": result.computed, "failures": result.failures}
            except Exception as error:
                self._outcome = {"computed": [], "failures": {"run": str(error)}}

        self._running = threading.Thread(target=run, daemon=True)
        self._running.start()

    def state(self, id_: str) -> dict[str, Any]:
        is_running = bool(self._running and self._running.is_alive())
        return {"version": self.target(id_).sheet.version(), "running": is_running, **self._outcome}
