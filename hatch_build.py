"""Puts the top-level folders that the product needs inside the wheel's package."""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = ("templates", "schemas", "example_projects")
LEFT_BY_RUNS = {".seisproj", "reports", "__pycache__"}


class ShippedFolders(BuildHookInterface):
    def initialize(self, version, build_data):
        if version == "editable":
            return
        root = Path(self.root)
        for path in (path for folder in SHIPPED for path in (root / folder).rglob("*")):
            inside = path.relative_to(root)
            if path.is_file() and LEFT_BY_RUNS.isdisjoint(inside.parts):
                build_data["force_include"][str(path)] = f"seisproj/{inside.as_posix()}"
