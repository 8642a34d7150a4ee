"""The folders that stand at the top of the repository and ship inside the package."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["templates", "schemas", "example_projects"]) -> Path:
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
