"""Selection of traces by their headers."""

from seisproj.data.errors import listing
from seisproj.methods import Context, DataError, Expression, Field, Input, Method, Traces


class SelectTraces(Method):
    """The traces whose headers meet an SQL condition. No sample is copied.

    Headers are in SI. A trace for which the condition is NULL is left out.
    """

    shares_samples = True
    example = """
        traces = "raw"
        where = "distance between 20 and 400 and not dead"
    """

    traces: Input[Traces] = Field(description="The traces to choose from.")
    where: Expression = Field(description="A condition on the headers. It may query other nodes.")

    def run(self, context: Context) -> Traces:
        kept = self.where.mask(self.traces.headers)
        if not kept.any():
            raise DataError(
                f'none of the {len(kept)} traces has "{self.where.text}". Query the headers '
                f"({listing(self.traces.headers.columns)}) to see their values, which are in SI."
            )
        context.measure("Traces kept", f"{kept.sum()} of {len(kept)}")
        return self.traces.take(kept)
