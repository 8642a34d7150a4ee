"""A rolling split spread, from its parameters."""

from typing import Self

import numpy as np
from pydantic import model_validator

from seisproj.data import Array
from seisproj.methods import Field
from seisproj.methods.geometry._spreads import MovingSpread


class SplitSpread(MovingSpread):
    """A spread on both sides of the source, which rolls with it. Channel 1 is farthest behind."""

    example = """
        shots = 100
        shot_spacing = "20 m"
        channels = 96
        channel_spacing = "10 m"
        near_offset = "15 m"
    """

    behind: int | None = Field(None, ge=0, description="Channels behind the source. Default: half.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.behind or 0) > self.channels:
            raise ValueError(f"{self.behind} of {self.channels} channels cannot be behind.")
        if self.near_offset == 0:
            raise ValueError("a near_offset of 0 puts the two nearest channels in one place.")
        return self

    def offsets(self) -> Array:
        behind = self.channels // 2 if self.behind is None else self.behind
        out = self.near_offset + self.channel_spacing * np.arange(self.channels)
        return np.r_[-out[:behind][::-1], out[: self.channels - behind]]
