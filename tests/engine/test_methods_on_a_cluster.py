"""The heavy methods give on workers what they give here."""

import numpy as np
import pytest

from seisproj import Traces

pytest.importorskip("distributed")
SPEC = """
[geometry]
line = { kind = "streamer", shots = 24, shot_spacing = 25, channels = 16, channel_spacing = 25, near_offset = 50 }
arrays = { sources = { start = [0, 0], step = [300, 100], count = 3 }, receivers = "arrays.csv" }

[velocity]
earth = { kind = "layers", depth = [0, 150], velocity = [1500, 2200], gradient = [1, 1] }

[steps]
shots = { method = "acoustic_shots", geometry = "line", velocity = "earth", frequency = 15, end_time = 0.6, free_surface = false }
gathers = { method = "bin_cmps", traces = "shots" }
cmp = { method = "cmp_search", traces = "gathers", velocity_range = [1300, 2500] }
crs = { method = "crs_stack", traces = "gathers", cmp_search = "cmp", surface_velocity = 1500 }
regular = { method = "partial_crs_stack", traces = "gathers", attributes = "crs.attributes", regularise = true }
srme = { method = "predict_multiples_srme", traces = "regular", iterations = 2 }
poststack = { method = "predict_multiples_crs", traces = "gathers", stack = "crs", attributes = "crs.attributes" }
primaries = { method = "adaptive_subtract", traces = "gathers", prediction = "srme" }
radon = { method = "radon_demultiple", traces = "gathers", velocity = "earth" }
image = { method = "kirchhoff_depth", traces = "gathers", velocity = "earth", grid = { z = [0, 300], step = { z = 10 } } }

times = { method = "synthetic_picks", geometry = "line", velocity = "earth", noise = 0.001 }
tomo = { method = "tomography", picks = "times" }
errors = { method = "bootstrap", tomography = "tomo", trials = 5 }
checkers = { method = "checkerboard_test", tomography = "tomo", size = 150 }

coda = { method = "synthetic_scatterers", geometry = "arrays", velocity = "earth", frequency = 12, points = [[300, 600, 300]] }
scatterers = { method = "scatterer_image", traces = "coda", velocity = "earth", window = 0.1, grid = { x = [0, 600], y = [300, 900], z = [100, 500], step = 100 } }
wavelets = { method = "extract_wavelets", traces = "coda", velocity = "earth" }
spread = { method = "spread_function", traces = "coda", velocity = "earth", wavelets = "wavelets", window = 0.1, grid = { x = [0, 600], y = [300, 900], z = [100, 500], step = 100 }, lattice = { step = 200 } }
"""
ARRAYS = "channel,array_id,x,y\n" + "".join(
    f"{k + 1},{k // 6 + 1},{600 * (k // 6) + 80 * np.cos(k):.1f},{1200 + 80 * np.sin(k):.1f}\n"
    for k in range(12)
)


@pytest.mark.slow
def test_every_heavy_method_gives_the_same_on_a_cluster(make_project):
    def results():
        for name in project.validate():
            data = project.load(name)
            if isinstance(data, Traces):
                yield name, data.read()
            else:
                table = project.query(f"select * from {name}")
                yield from (
                    (f"{name}.{c}", table[c]) for c in table.columns if table[c].dtype.kind == "f"
                )

    project = make_project(SPEC, {"arrays.csv": ARRAYS})
    project.run(report=False)
    here = dict(results())
    assert len(project.run(force=True, cluster="local", report=False).computed) == len(
        project.validate()
    )
    for name, values in results():
        np.testing.assert_allclose(
            values,
            here[name],
            rtol=1e-5,
            atol=1e-6 * np.nanmax(np.abs(np.r_[0, here[name].ravel()])),
            err_msg=name,
        )
