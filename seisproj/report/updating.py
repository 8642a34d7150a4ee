"""Decides whether the report has to be written again, without loading what writes it."""

import contextlib
import functools
from pathlib import Path

from seisproj.engine.planning import Plan
from seisproj.shipped import shipped_folder
from seisproj.spec.nodes import leaves
from seisproj.spec.user_code import python_files, source_hash
from seisproj.store.files import digest, replacing
from seisproj.version import __version__

FIGURE_FORMATS = ("png", "svg", "pdf")


@functools.cache
def _our_code() -> str:
    return source_hash(python_files(Path(__file__).parent), Path(__file__).parent)


def figure_code(root: Path) -> str:
    """A hash of all the code that draws, ours and the project's."""
    return digest([__version__, _our_code(), source_hash(python_files(root / "figures"), root)])


def update_report(plan: Plan) -> Path:
    """Write `reports/index.html` for a plan that has been looked up, if anything in it changed."""
    store, path = plan.store, plan.spec.root / "reports" / "index.html"
    stamp = _stamp(plan)
    with contextlib.suppress(OSError):
        if store.stamp("report") == [stamp, store.hashes.of(path)]:
            return path
    from seisproj.report.page import render

    html = render(plan)
    with replacing(path) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")
    store.set_stamp("report", [stamp, store.hashes.of(path)])
    return path


def _stamp(plan: Plan) -> str:
    spec, store = plan.spec, plan.store
    nodes = [
        (
            (id_, job.node.title, job.node.description, job.node.written, job.key),
            (job.result and job.result.seconds, plan.manifest.nodes.get(id_)),
        )
        for id_, job in plan.jobs.items()
    ]
    settings = [
        [path, store.hashes.of(value) if isinstance(value, Path) else value]
        for path, value in leaves(spec.report)
    ]
    templates = [
        source_hash([path for path in folder.rglob("*") if path.is_file()], folder)
        for folder in (shipped_folder("templates"), spec.root / "templates")
    ]
    about = [spec.name, spec.description, spec.frame, spec.variables, spec.overrides]
    return digest([about, nodes, settings, templates, figure_code(spec.root)])
