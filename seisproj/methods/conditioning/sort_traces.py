"""Sorting of traces by their headers."""

from seisproj.methods import Context, Field, Input, Method, Ordering, Traces


class SortTraces(Method):
    """The traces in the order of SQL expressions over their headers. No sample is copied.

    Ties keep their order, and the header `trace` is the new position.
    """

    shares_samples = True
    example = """
        traces = "raw"
        by = "midpoint_x, distance"
    """

    traces: Input[Traces] = Field(description="The traces to sort.")
    by: Ordering = Field(description='What follows ORDER BY, such as "shot, distance desc".')

    def run(self, context: Context) -> Traces:
        return self.traces.take(self.by.order(self.traces.headers))
