"""The magnetotelluric response of a conductive block, against SimPEG."""

import logging
import warnings

import numpy as np

from benchmarks.harness import Row, best_times

FREQUENCIES, STATIONS = [100, 10, 1], np.arange(-2000.0, 2001, 500)


def resistivity(x, depth):
    return np.where((np.abs(x) < 750) & (np.abs(depth - 600) < 300), 10.0, 100.0)


def simpeg_response():
    """Apparent resistivity and phase as [mode, station, frequency], on a mesh of like size."""
    import discretize
    from simpeg import maps
    from simpeg.electromagnetics import natural_source as nsem

    across = [(62.5, 18, -1.35), (62.5, 80), (62.5, 18, 1.35)]
    up = [(25, 24, -1.3), (25, 40), (12.5, 4), (12.5, 16, 1.55)]
    heights = discretize.TensorMesh([up]).h[0]
    mesh = discretize.TensorMesh([across, up], ["C", -heights[:68].sum()])
    x, elevation = mesh.cell_centers.T
    conductivity = np.where(elevation > 0, 1e-8, 1 / resistivity(x, -elevation))
    places, found = np.column_stack([STATIONS, 0 * STATIONS]), []
    # SimPEG names a simulation after the field that lies in the section.
    for simulation, axes in (
        (nsem.simulation.Simulation2DMagneticField, "yx"),
        (nsem.simulation.Simulation2DElectricField, "xy"),
    ):
        receivers = [
            nsem.receivers.Impedance(places, orientation=axes, component=part)
            for part in ("apparent_resistivity", "phase")
        ]
        survey = nsem.Survey([nsem.sources.Planewave(receivers, f) for f in FREQUENCIES])
        data = simulation(mesh, survey=survey, sigmaMap=maps.IdentityMap()).dpred(conductivity)
        found.append(data.reshape(len(FREQUENCIES), 2, -1).transpose(1, 2, 0))
    rho, phase = np.transpose(found, (1, 0, 2, 3))
    return rho, phase % 180, mesh.n_cells


def rows(full):
    from seisproj.data import Grid
    from seisproj.methods import PlainContext
    from seisproj.methods.magnetotellurics.mt_response import MtResponse

    warnings.simplefilter("ignore")
    logging.disable(logging.INFO)
    x, depth = np.arange(-2475.0, 2500, 50), np.arange(25.0, 1500, 50)
    model = Grid({"x": x, "depth": depth}, {"resistivity": resistivity(x[:, None], depth)})
    ours, context = (
        MtResponse(model=model, stations=STATIONS.tolist(), frequencies=FREQUENCIES),
        PlainContext(),
    )
    table, (rho, phase, cells) = ours.run(context), simpeg_response()
    for number, (mode, element) in enumerate((("TE", "xy"), ("TM", "yx"))):
        misses = (
            table[f"resistivity_{element}"] / rho[number].ravel() - 1,
            table[f"phase_{element}"] / phase[number].ravel() - 1,
        )
        name = f"MT {mode}, largest difference from SimPEG in resistivity or phase, %"
        yield Row(name, 100 * np.abs(misses).max(), at_most=3)
    own, other = best_times(lambda: ours.run(PlainContext()), simpeg_response, repeats=2)
    detail = (
        f"{own:.2f} s on {context.measures['Cells'][0]} cells against {other:.2f} s on {cells:,}"
    )
    yield Row("MT, times as fast as SimPEG", other / own, at_least=3, detail=detail)
