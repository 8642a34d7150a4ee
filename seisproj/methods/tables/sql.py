"""A table made by a query."""

from typing import Annotated

from seisproj.methods import Context, Field, Method, Query, Table


class Sql(Method):
    """The rows of a query over other nodes.

    The dialect is DuckDB's. The query reads nodes and nothing else, which is how its inputs are
    known. Its result serves as picks, or as any other table, if it has the columns. A var that is a
    quantity stands in it as a number in SI.
    """

    example = """
        query = "select * from picks where quality > 0.5"
    """

    query: Query = Field(description="One SELECT statement.")

    def run(self, context: Context) -> Annotated[Table, "The query's rows."]:
        table = self.query.evaluate()
        if not len(table):
            context.warn("the query gives no rows.")
        return table
