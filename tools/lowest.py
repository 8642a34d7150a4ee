"""Prints the lowest declared version of each dependency, as constraints for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = [one for group in project["optional-dependencies"].values() for one in group]
for requirement in [*project["dependencies"], *extras]:
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
