"""Header edits."""

import re
from typing import Self

import numpy as np
from pydantic import model_validator

from seisproj.data.errors import suggestion
from seisproj.data.geometry import COORDINATES, offset_columns, positions
from seisproj.methods import Context, DataError, Expression, Field, Input, Method, Traces, nullable


class EditHeaders(Method):
    """Add, replace or drop headers with SQL expressions. No sample is copied.

    As in SQL's UPDATE, every expression sees the headers as they were. When a source or receiver
    coordinate changes, midpoints, `distance` and `signed_offset` follow unless they are set too.
    """

    shares_samples = True
    example = """
        traces = "raw"
        set = { dead = "dead or channel = 17", receiver_x = "receiver_x + 2.5" }
    """

    traces: Input[Traces] = Field(description="The traces whose headers change.")
    set: dict[str, Expression] = Field({}, description="An SQL expression for each header, in SI.")
    where: Expression | None = Field(
        None, description="Only these traces change. A new header is NULL on the others."
    )
    drop: tuple[str, ...] = Field((), description="Headers to remove.")

    @model_validator(mode="after")
    def _edits_something(self) -> Self:
        if not self.set and not self.drop:
            raise ValueError('nothing to edit; give `set`, such as set = { shot = "shot + 100" }.')
        if "trace" in (*self.set, *self.drop):
            raise ValueError('"trace" is always the position; use sort_traces to change it.')
        for name in self.set:
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(f'"{name}" cannot name a header; use a-z, digits and "_".')
        return self

    def run(self, context: Context) -> Traces:
        import pyarrow as pa
        import pyarrow.compute as pc

        old = headers = self.traces.headers
        chosen = self.where.mask(old) if self.where else np.ones(len(old), dtype=bool)
        if not chosen.any():
            context.warn("No trace meets `where`, so no header was set.")
        for name, expression in self.set.items():
            values = expression.evaluate(old).arrow["value"]
            if not chosen.all():
                before = old.arrow[name] if name in old else pa.nulls(len(old), values.type)
                try:
                    values = pc.if_else(pa.array(chosen), values, before)
                except pa.ArrowException:
                    raise DataError(
                        f'set.{name} gives {values.type}, but "{name}" holds {before.type}. Cast '
                        "the expression, or set a new header."
                    ) from None
            if name in COORDINATES and pa.types.is_integer(values.type):
                values = values.cast(pa.float64())
            headers = headers.with_columns(None, **{name: values})
        if self.set.keys() & COORDINATES and all(name in headers for name in COORDINATES):
            derived = offset_columns(positions(headers, "source"), positions(headers, "receiver"))
            headers = headers.with_columns(
                None, **{name: nullable(v) for name, v in derived.items() if name not in self.set}
            )
        for name in self.drop:
            if name not in headers:
                raise DataError(f'there is no header "{name}"{suggestion(name, headers.columns)}')
        traces = self.traces
        kept = headers.without(*self.drop)
        return Traces(traces.samples, traces.axis, kept, headers.line, traces.rows)
