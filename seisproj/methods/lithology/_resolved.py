"""Which part of a model the data resolve."""

from typing import Annotated

import numpy as np

from seisproj.data import Array
from seisproj.methods import DataError, Expression, Field, Grid

Resolved = Annotated[
    Expression | None,
    Field(
        description='An SQL condition on the nodes. Default: "coverage > 0" if it has that '
        "field, and else every node that is not NULL."
    ),
]


def resolved_nodes(model: Grid, condition: Expression | None, field: str) -> Array:
    """The nodes that have a value and meet the condition."""
    is_known = np.isfinite(model[field].astype(float))
    if condition is not None:
        is_known &= condition.mask(model.rows()).reshape(model.shape)
    elif "coverage" in model.fields:
        is_known &= np.nan_to_num(model["coverage"]) > 0
    if not is_known.any():
        raise DataError(f'no node has a "{field}" and counts as resolved.')
    return is_known
