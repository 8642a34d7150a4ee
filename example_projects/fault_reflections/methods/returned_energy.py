"""A method of this project's own."""

import numpy as np

from seisproj.methods import Context, Field, Input, Method, Table, Traces


class ReturnedEnergy(Method):
    """The energy by which each trace differs from that of a model without the fault."""

    traces: Input[Traces] = Field(description="Records with the fault.")
    reference: Input[Traces] = Field(description="The same records without it.")

    def run(self, context: Context) -> Table:
        incident = self.reference.read().astype(float)
        returned = self.traces.read() - incident
        return self.traces.headers.select("channel", "receiver_x").with_columns(
            returned=np.sum(returned**2, axis=1), incident=np.sum(incident**2, axis=1)
        )
