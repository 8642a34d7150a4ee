"""The user's own parts of the report: what each block reads, and whether that is up to date."""

from collections.abc import Iterator
from typing import Any

from seisproj.data.errors import listing
from seisproj.engine.loading import load_reference
from seisproj.engine.planning import Plan
from seisproj.methods.inputs import Reference, bind
from seisproj.report.plates import Plate
from seisproj.spec.names import output_name
from seisproj.spec.nodes import leaves
from seisproj.spec.report_settings import Block


def _sources(block: Block) -> list[str]:
    references = (value for _, value in leaves(block) if isinstance(value, Reference))
    return list(dict.fromkeys(id_ for reference in references for id_ in reference.instances))


def block_problem(plan: Plan, block: Block) -> str:
    """Why a block's table or figure cannot be shown, if it cannot."""
    stale = [id_ for id_ in _sources(block) if plan.status(id_).state != "current"]
    return f"This needs {listing(stale)} to be up to date." if stale else ""


def block_identity(plan: Plan, block: Block) -> Any:
    """All that a block's figure depends on."""
    settings = [item for item in leaves(block) if item[0][0] not in ("text", "file")]
    results = (plan.jobs[id_].result for id_ in _sources(block))
    return [settings, [[o.content for o in r.outputs.values()] for r in results if r]]


def loaded(plan: Plan, block: Block) -> Any:
    """A block with its inputs loaded."""
    return bind(block, lambda reference: load_reference(plan.store, plan.jobs, reference))


def block_plates(plan: Plan, block: Block) -> Iterator[Plate]:
    """The figure of a block, if it has one."""
    from seisproj.report import comparisons

    references: Any = block.side_by_side or block.overlay or []
    names = [output_name(found.instances[0], found.output) for found in references]
    if block.plot:
        yield Plate("", comparisons.plot(loaded(plan, block)), block.caption)
    elif block.side_by_side:
        panels = dict(zip(names, loaded(plan, block).side_by_side, strict=True))
        yield Plate("", comparisons.compare(panels, block.field), block.caption)
    elif block.overlay:
        under, over = loaded(plan, block).overlay
        yield Plate("", comparisons.overlay(under, over, block.field, names[0]), block.caption)
