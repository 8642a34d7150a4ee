"""Seismic studies as folders of TOML.

from seisproj import Project

project = Project("valley")
project.run()
residuals = project.query("select * from tomo.residuals")
"""

import importlib
from typing import TYPE_CHECKING, Any

from seisproj.version import __version__

if TYPE_CHECKING:
    from seisproj.data import DataError, Grid, Picks, SeisprojError, Table, Traces
    from seisproj.engine.outcomes import RunError, RunResult
    from seisproj.project import Project
    from seisproj.spec.problems import SpecError

__all__ = [
    "DataError",
    "Grid",
    "Picks",
    "Project",
    "RunError",
    "RunResult",
    "SeisprojError",
    "SpecError",
    "Table",
    "Traces",
    "__version__",
]
_HOMES = {
    "Project": "project",
    "RunError": "engine.outcomes",
    "RunResult": "engine.outcomes",
    "SpecError": "spec.problems",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command can set up NumPy's threads before it loads."""
    if name not in __all__:
        raise AttributeError(f"module 'seisproj' has no attribute {name!r}")
    return getattr(importlib.import_module(f"seisproj.{_HOMES.get(name, 'data')}"), name)
