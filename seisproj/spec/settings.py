"""The `[project]` table, and the keys that every node may have."""

import re
from typing import Any, Self

from pydantic import Field, model_validator

from seisproj.data import Frame
from seisproj.methods.base import Parameters
from seisproj.methods.parameters import Angle


class Origin(Parameters):
    """The place where x and y are zero, on WGS 84."""

    lat: Angle = Field(ge=-90, le=90, description="Latitude, positive north.")
    lon: Angle = Field(ge=-180, le=360, description="Longitude, positive east.")


class ProjectSettings(Parameters):
    """What the study is called, and where it lies."""

    name: str | None = Field(None, description="The study's name; by default, its folder's.")
    description: str = Field("", description="What the study is about, for the report.")
    crs: str | None = Field(
        None, description='The projection of eastings and northings, such as "EPSG:32636".'
    )
    origin: Origin | None = Field(None, description="The centre of a local frame.")
    rotation: Angle = Field(0.0, description="Of the local y axis, clockwise from true north.")

    @model_validator(mode="after")
    def _is_a_frame(self) -> Self:
        if self.rotation and self.origin is None:
            raise ValueError("rotation turns the frame about its origin; set origin too.")
        if self.crs is not None and not re.fullmatch(r"EPSG:32[67](0[1-9]|[1-5]\d|60)", self.crs):
            # The UTM zones need no look-up, which would double the time of an idle run.
            Frame(self.crs).check()
        return self

    @property
    def frame(self) -> Frame:
        origin = (self.origin.lat, self.origin.lon) if self.origin else None
        return Frame(self.crs, origin, self.rotation)


class CommonKeys(Parameters):
    """The keys of every node."""

    title: str = Field("", description="The heading in the report. Changing it reruns nothing.")
    description: str = Field("", description="Prose for the report, in Markdown.")
    each: dict[str, Any] | str | None = Field(
        None, description="Repeat for each value of these keys, or as the named node does."
    )
    keep: bool = Field(
        True, description="If false, the samples are not stored but made for whatever reads them."
    )
