"""Mapped traces and other features, from GeoJSON."""

from typing import Annotated, ClassVar

from seisproj.methods import Context, Field, File, Method, Table


class ReadGeojson(Method):
    """The vertices of GeoJSON points, lines and polygons, in the project's frame.

    Properties become columns. `seisproj export NAME FILE.geojson` writes any table that has places.
    """

    citation = "RFC 7946"
    example = """
        file = "maps/fault_trace.geojson"
    """
    uses_frame: ClassVar[bool] = True

    file: File = Field(description="The file to read.")

    def run(
        self, context: Context
    ) -> Annotated[Table, "A row for each vertex: `feature`, `segment`, `x`, `y`, `lat`, `lon`."]:
        from seisproj.formats.geojson import read_geojson
        from seisproj.formats.positions import from_degrees

        table = read_geojson(self.file)
        x, y = from_degrees(context.frame, table["lat"], table["lon"])
        return table.with_columns(x=x, y=y)
