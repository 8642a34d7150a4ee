"""Every method that a project can use."""

from dataclasses import dataclass
from pathlib import Path

from seisproj.methods.base import Method
from seisproj.methods.registry import SECTIONS, STEPS, builtin_method, builtin_modules
from seisproj.spec.problems import Problem, SpecError
from seisproj.spec.user_code import load_methods


@dataclass(frozen=True)
class Listed:
    """A method, the section that it is written under, and the package that it comes from."""

    section: str
    name: str
    field: str
    method: type[Method]

    @property
    def full_name(self) -> str:
        """Its name for a step; for another kind of node, such as "velocity.gradient"."""
        return self.name if self.section == STEPS else f"{self.section}.{self.name}"


def all_methods(root: Path | None = None) -> list[Listed]:
    """Ours, by section and field, and then those of the project in `root`."""
    listed = [
        Listed(section, name, module.split(".")[-2], builtin_method(name, section))
        for section in SECTIONS
        for name, module in builtin_modules(section).items()
    ]
    problems: list[Problem] = []
    own = load_methods(root, problems) if root else {}
    if problems:
        raise SpecError(problems)
    return listed + [Listed(STEPS, name, "this_project", one.method) for name, one in own.items()]
