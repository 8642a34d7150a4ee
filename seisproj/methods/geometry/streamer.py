"""A towed streamer, from its parameters."""

from typing import Literal

import numpy as np

from seisproj.data import Array
from seisproj.methods import Field
from seisproj.methods.geometry._spreads import MovingSpread


class Streamer(MovingSpread):
    """A straight streamer, or an end-on spread, that trails the source."""

    example = """
        shots = 280
        shot_spacing = "25 m"
        channels = 80
        channel_spacing = "25 m"
        near_offset = "100 m"
    """

    first_channel: Literal["near", "far"] = Field("near", description="Which end channel 1 is.")

    def offsets(self) -> Array:
        behind = self.near_offset + self.channel_spacing * np.arange(self.channels)
        return -behind if self.first_channel == "near" else -behind[::-1]
