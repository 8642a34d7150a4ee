"""Prism gravity on a regular mesh, against Harmonica."""

import numpy as np

from benchmarks.harness import Row, best_times


def rows(full):
    import harmonica

    from seisproj.data import Grid, Table
    from seisproj.methods import PlainContext
    from seisproj.methods.gravity.model_gravity import ModelGravity

    axes = {"x": 100.0 * np.arange(40), "y": 100.0 * np.arange(40), "z": 50 + 100.0 * np.arange(20)}
    density = np.random.default_rng(0).normal(2400, 150, (40, 40, 20))
    east, north = (a.ravel() for a in np.meshgrid(*[np.linspace(-130, 4030, 15)] * 2))
    stations = Table({"x": east, "y": north, "z": -2.0})
    ours = ModelGravity(model=Grid(axes, {"density": density}), background=2400, stations=stations)

    x, y, z = (a.ravel() for a in np.meshgrid(*axes.values(), indexing="ij"))
    prisms = np.column_stack([x - 50, x + 50, y - 50, y + 50, -z - 50, -z + 50])
    places, contrast = (east, north, np.full(len(east), 2.0)), density.ravel() - 2400

    def peer():
        return 1e-5 * harmonica.prism_gravity(places, prisms, contrast, "g_z", parallel=False)

    found, expected = ours.run(PlainContext())["gravity"], peer()
    miss = 100 * np.abs(found - expected).max() / np.abs(expected).max()
    yield Row("Prism gravity, largest difference from Harmonica, %", miss, at_most=0.1)
    own, other = best_times(lambda: ours.run(PlainContext()), peer)
    detail = f"{own:.2f} s against {other:.2f} s; 32,000 prisms, 225 stations"
    yield Row("Prism gravity, times as fast as Harmonica", other / own, at_least=5, detail=detail)
