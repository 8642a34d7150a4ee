import numpy as np
import pytest

from seisproj.data import DataError, Grid
from seisproj.data.sampling import sample
from seisproj.kernels.induction import MU, Mesh, section_impedance
from seisproj.methods import PlainContext
from seisproj.methods.magnetotellurics.mt_inversion import MtInversion
from seisproj.methods.magnetotellurics.mt_response import MtResponse
from seisproj.methods.magnetotellurics.read_edi import ReadEdi
from seisproj.methods.magnetotellurics.read_occam import ReadOccam
from tests.methods.reflection.lines import run

X, DEPTH = np.arange(-2950.0, 3000, 100), np.arange(25.0, 3000, 50)
FREQUENCIES = [300, 30, 3, 0.3, 0.03]


def section(values):
    return Grid({"x": X, "depth": DEPTH}, {"resistivity": values + np.zeros((len(X), len(DEPTH)))})


def test_layers_have_the_closed_forms_of_a_half_space_and_of_a_thin_sheet():
    half = run(MtResponse, depth=[0], resistivity=[80], frequencies=FREQUENCIES)
    np.testing.assert_allclose([half["resistivity_xy"], half["resistivity_yx"]], 80)
    np.testing.assert_allclose([half["phase_xy"], half["phase_yx"]], 45)
    sheet = run(MtResponse, depth=[0, 10], resistivity=[1, 1e4], frequencies=[1])
    below = np.sqrt(2j * np.pi * MU * 1e4)
    assert sheet["zxy_real"][0] + 1j * sheet["zxy_imag"][0] == pytest.approx(
        1 / (10 + 1 / below), rel=1e-3
    )


def test_a_section_of_flat_layers_matches_the_layered_solution_to_one_per_cent():
    layers = section(np.select([DEPTH < 300, DEPTH < 1000], [100.0, 5], 500))
    found = run(MtResponse, model=layers, stations=[0, 1000], frequencies=FREQUENCIES)
    exact = run(
        MtResponse,
        depth=[0, 300, 1000],
        resistivity=[100, 5, 500],
        stations=[0, 1000],
        frequencies=FREQUENCIES,
    )
    for mode in ("xy", "yx"):
        np.testing.assert_allclose(
            found[f"resistivity_{mode}"], exact[f"resistivity_{mode}"], rtol=0.01
        )
        np.testing.assert_allclose(found[f"phase_{mode}"], exact[f"phase_{mode}"], atol=0.29)


def test_at_a_vertical_contact_tm_jumps_as_the_contrast_squared_and_te_does_not():
    contact = section(np.where(X[:, None] < 0, 10.0, 40))
    found = run(
        MtResponse, model=contact, stations=[-20000, -2, 2, 20000], frequencies=[1], step=150
    )
    te, tm = found["resistivity_xy"], found["resistivity_yx"]
    np.testing.assert_allclose([te[[0, 3]], tm[[0, 3]]], [[10, 40]] * 2, rtol=0.015)
    assert te[2] / te[1] == pytest.approx(1, abs=0.02)
    assert tm[2] / tm[1] == pytest.approx(16, rel=0.06)


@pytest.mark.parametrize("mode", ["te", "tm"])
def test_the_derivatives_match_finite_differences(mode):
    random = np.random.default_rng(0)
    edges = [np.r_[0, np.cumsum(random.uniform(50, 300, n))] for n in (12, 9)]
    mesh, nodes = Mesh(*edges, air=np.array([50.0, 400, 3000])), np.array([3, 8])
    rho, change = np.exp(random.normal(3, 1, mesh.shape)), 1e-5 * random.normal(size=mesh.shape)
    derivative = section_impedance(mesh, rho, 5.0, mode, nodes, derivatives=True)[1]
    up, down = (
        section_impedance(mesh, rho * np.exp(s * change), 5.0, mode, nodes)[0] for s in (1, -1)
    )
    np.testing.assert_allclose(
        np.sum(derivative * change, axis=(1, 2)), np.log(up / down) / 2, rtol=1e-5
    )


def soundings(values, **keys):
    stations, frequencies = np.arange(-2000, 2001, 500).tolist(), [100, 30, 10, 3, 1]
    return run(
        MtResponse,
        model=section(values),
        stations=stations,
        frequencies=frequencies,
        noise=0.02,
        **keys,
    )


def test_a_conductive_block_is_found_through_static_shifts():
    block = np.where((np.abs(X[:, None] - 500) < 600) & (np.abs(DEPTH - 600) < 300), 5.0, 100)
    data, context = soundings(block, static_shift=0.3), PlainContext()
    found = run(MtInversion, context, impedances=data, resistivity_floor=0.04, static_shift=0.3)
    assert 0.8 < context.measures["RMS of residual over error"][0] < 1.1
    inside, beside = sample(found.main, "resistivity", x=np.array([500, -1500]), z=550)
    assert inside < 12
    assert beside == pytest.approx(100, rel=0.35)
    true = data["resistivity_xy"] / soundings(block)["resistivity_xy"]
    recovered = found.statics.take(found.statics["mode"] == "te")["factor"]
    assert np.std(np.log(recovered / true[::5])) < 0.3 * np.std(np.log(true))


def test_a_half_space_stays_one():
    found = run(MtInversion, impedances=soundings(np.array(60.0)), resistivity_floor=0.04).main
    np.testing.assert_allclose(found["resistivity"], 60, rtol=0.05)
    assert not found["coverage"][:, -1].any()


def test_a_strike_along_the_line_is_refused():
    with pytest.raises(DataError, match="nearly along the strike"):
        run(MtInversion, impedances=soundings(np.array(60.0)), strike=85)


@pytest.mark.slow
def test_paralana_inverts_like_the_published_occam_run(shared):
    folder, context = shared / "mt-paralana", PlainContext()
    data = run(ReadEdi, files=str(folder / "edi/*.edi"))
    found = run(MtInversion, context, impedances=data, strike=7, frequency_range=[1.17, 78.2])
    assert len(found.residuals) == 1140 // 2
    assert context.measures["RMS of residual over error"][0] <= 1.3
    files = {"file": "ITER12.iter", "model": "Occam2DModel", "mesh": "Occam2DMesh"}
    published = run(ReadOccam, **{key: folder / "occam2d" / name for key, name in files.items()})
    x, depth = np.linspace(0, 14000, 141)[:, None], np.linspace(20, 1000, 50)
    ours = np.log10(sample(found.main, "resistivity", x=x, z=found.main.surface[0] + depth))
    theirs = np.log10(sample(published, "resistivity", x=x, depth=depth))
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.9
    assert np.median(np.abs(ours - theirs)) < 0.15
