import numpy as np

from seisproj.data import Grid
from seisproj.methods import Expression, PlainContext
from seisproj.methods.grids.mask_grid import MaskGrid

GRID = Grid({"x": np.arange(6.0), "z": np.arange(3.0)}, {"value": np.arange(18).reshape(6, 3)})


def masked(where, mask=None, context=None):
    method = MaskGrid(grid=GRID, mask=mask, where=Expression.of(where))
    return method.run(context or PlainContext())


def test_a_coarser_mask_is_interpolated_and_does_not_hold_beyond_its_edges():
    mask = Grid({"x": np.array([0.0, 4.0])}, {"spread": np.array([0.0, 8.0])})
    result = masked("spread > 3 and z < 2", mask)
    assert result["value"][np.isfinite(result["value"])].tolist() == [6, 7, 9, 10, 12, 13]
    assert result.rows().arrow["value"].null_count == 12


def test_a_grid_masks_itself_and_an_empty_result_is_reported():
    assert np.nansum(masked("value >= 16")["value"]) == 33
    assert np.isnan(masked("value > 99", context=(context := PlainContext()))["value"]).all()
    assert "holds at no node" in context.warnings[0]
