"""Impedances in other axes."""

import numpy as np

from seisproj.methods import Angle, Context, DataError, Field, Input, Method
from seisproj.methods.magnetotellurics._impedances import Impedances, Soundings, tabulate, turned


class RotateImpedances(Method):
    """Turn impedance tensors, Z′ = R Z Rᵀ, so that their x axis has another azimuth.

    With x along the strike, xy is the TE mode and yx the TM mode. Swift's strike is 90° from an
    equally good one, which only the geology or the tipper can rule out.
    """

    citation = "Swift (1967)"
    example = """
        impedances = "soundings"
        rotation = "14 deg"
    """

    impedances: Input[Impedances] = Field(description="From `read_edi` or `mt_response`.")
    rotation: Angle | None = Field(
        None, description="Clockwise from north. Default: the mean Swift strike, from -45° to 45°."
    )

    def run(self, context: Context) -> Soundings:
        table, rotation = self.impedances, self.rotation
        if rotation is None:
            strikes = table.get("strike", np.nan)
            if np.isnan(strikes).all():
                raise DataError("the tensors show no strike, as over flat layers. Set rotation.")
            mean = np.mean(np.exp(4j * np.radians(strikes[np.isfinite(strikes)])))
            rotation = round(float(np.angle(mean, deg=True)) / 4, 1)
            context.used("rotation", rotation)
            if abs(mean) < 0.3:
                context.warn("the Swift strikes scatter widely, so their mean says little.")
        impedance, error, is_turned = turned(*table.tensors(), rotation - table["rotation"])
        if not is_turned.all():
            context.warn(f"{np.sum(~is_turned)} tensors lack an element, and stay as they are.")
        rows = table.with_columns(rotation=np.where(is_turned, rotation, table["rotation"]))
        return tabulate(rows, impedance, error)
