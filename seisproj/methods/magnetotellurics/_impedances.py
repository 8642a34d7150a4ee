"""The table of impedances that the magnetotelluric methods pass on."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np

from seisproj.data import Array
from seisproj.methods import Table, nullable

_ELEMENTS = {"xx": (0, 0), "xy": (0, 1), "yx": (1, 0), "yy": (1, 1)}
_PARTS = ("real", "imag", "error")


class Impedances(Table):
    """A row for each station and frequency. The tensor's x has the azimuth `rotation`."""

    required = (
        *("station", "frequency", "rotation"),
        *(f"z{element}_{part}" for element in _ELEMENTS for part in _PARTS),
    )
    column_units: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(required[3:], "ohm"),
        **{f"resistivity_{e}{end}": "ohm m" for e in ("xy", "yx") for end in ("", "_error")},
        **{f"phase_{e}{end}": "deg" for e in ("xy", "yx") for end in ("", "_error")},
        "rotation": "deg",
        "skin_depth": "m",
    }

    def tensors(self) -> tuple[Array, Array]:
        """The impedances and their errors, each (rows, 2, 2). What is not known is NaN."""
        real, imaginary, error = (
            np.stack([self[f"z{e}_{part}"].astype(float) for e in _ELEMENTS], -1).reshape(-1, 2, 2)
            for part in _PARTS
        )
        return real + 1j * imaginary, error


Soundings = Annotated[
    Impedances,
    "A row for each `station` and `frequency`: `zxy_real`, `zxy_imag`, `zxy_error` and the like in "
    "ohms; `resistivity_xy`, `phase_xy`, those of yx, and their errors; `skew`, Swift's `strike` "
    "and `skin_depth`.",
]


def turned(impedance: Array, error: Array, degrees: Array) -> tuple[Array, Array, Array]:
    """Tensors in axes turned clockwise, and which could be: one with a gap stays as it is."""
    degrees = np.broadcast_to(degrees, len(impedance))
    cos, sin = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 15)
    turn = np.stack([cos, sin, -sin, cos], -1).reshape(-1, 2, 2)
    weights = np.einsum("nik,njl->nijkl", turn, turn)

    def mixed(shares: Array, values: Array) -> Array:
        return np.where(shares == 0, 0, shares * values[:, None, None]).sum(axis=(3, 4))

    new, new_error = mixed(weights, impedance), np.sqrt(mixed(weights**2, error**2))
    is_turned = np.isnan(new).sum(axis=(1, 2)) <= np.isnan(impedance).sum(axis=(1, 2))
    which = is_turned[:, None, None]
    return np.where(which, new, impedance), np.where(which, new_error, error), is_turned


def tabulate(rows: Table, impedance: Array, error: Array) -> Impedances:
    """`rows`, which has `frequency` and `rotation`, with the tensors and all that follows."""
    from seisproj.kernels.induction import MU, skin_depth

    columns: dict[str, Any] = {}
    induction = 2 * np.pi * MU * rows["frequency"]
    (xx, xy), (yx, yy) = impedance.transpose(1, 2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, z, spread in (("xy", xy, error[:, 0, 1]), ("yx", -yx, error[:, 1, 0])):
            rho, relative = np.abs(z) ** 2 / induction, spread / np.abs(z)
            columns |= {f"resistivity_{name}": rho, f"resistivity_{name}_error": 2 * rho * relative}
            columns |= {
                f"phase_{name}": np.angle(z, deg=True),
                f"phase_{name}_error": np.degrees(relative),
            }
        columns["skew"] = np.abs(xx + yy) / np.abs(xy - yx)
    # Swift's angle makes the diagonal least. It has no meaning where the earth is layered.
    along, across = xy + yx, xx - yy
    angle = np.arctan2(-2 * (across * along.conj()).real, np.abs(along) ** 2 - np.abs(across) ** 2)
    is_layered = np.hypot(np.abs(along), np.abs(across)) <= 1e-6 * np.abs(xy - yx)
    columns["strike"] = np.where(
        is_layered, np.nan, (rows["rotation"] + np.degrees(angle) / 4) % 90
    )
    first, second = columns["resistivity_xy"], columns["resistivity_yx"]
    mean = np.sqrt(np.fmin(first, second) * np.fmax(first, second))
    columns["skin_depth"] = skin_depth(mean, rows["frequency"])
    for name, (i, j) in _ELEMENTS.items():
        z = np.where(np.isnan(impedance[:, i, j]), complex(np.nan, np.nan), impedance[:, i, j])
        columns |= {
            f"z{name}_real": z.real,
            f"z{name}_imag": z.imag,
            f"z{name}_error": error[:, i, j],
        }
    finite = {name: nullable(np.where(np.isfinite(v), v, np.nan)) for name, v in columns.items()}
    return Impedances.from_table(
        Table(rows.arrow, rows.units, rows.line).with_columns(None, **finite)
    )
