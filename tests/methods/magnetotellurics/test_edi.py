import numpy as np
import pytest

from seisproj.data import DataError, Frame
from seisproj.formats.inspection import inspect_file
from seisproj.methods import PlainContext
from seisproj.methods.magnetotellurics.read_edi import ReadEdi
from seisproj.methods.magnetotellurics.rotate_impedances import RotateImpedances
from tests.methods.reflection.lines import run

FREQUENCY = np.array([0.1, 1, 10])
# In mV/km/nT, along a strike of 30°: 100 ohm m at 50° in TE, and 10 ohm m at 35° in TM.
TE, TM = (
    np.sqrt(5 * FREQUENCY * rho) * np.exp(1j * np.radians(p)) for rho, p in ((100, 50), (10, 35))
)
HEAD = '>HEAD\n DATAID="a 1"\n LAT=-0:29:60.00\n LONG=35.25\n ELEV=100\n UNITS=FT\n EMPTY=1.0E+32\n>=MTSECT\n'


def block(name, values, options=""):
    return f">{name} {options} //{len(values)}\n" + "".join(f"{v:15.8E}" for v in values) + "\n"


def impedance_file(te=TE):
    text = HEAD + ">!a comment!\n" + block("FREQ", FREQUENCY) + block("ZROT", [30] * 3)
    for name, z in (("XX", 0 * te), ("XY", te), ("YX", -TM), ("YY", 0 * te)):
        text += block(f"Z{name}R", z.real, "ROT=ZROT") + block(f"Z{name}I", z.imag, "ROT=ZROT")
        text += block(f"Z{name}.VAR", np.abs(0.05 * TM) ** 2)
    return text + ">END\n"


def read(tmp_path, text, context=None, **keys):
    (tmp_path / "a.edi").write_text(text)
    return run(
        ReadEdi,
        context or PlainContext(Frame(origin=(-0.5, 35.25))),
        files=tmp_path / "a.edi",
        **keys,
    )


def test_impedances_are_sorted_converted_and_turned_to_north_and_back(tmp_path):
    north = read(tmp_path, impedance_file())
    assert north["frequency"].tolist() == [10, 1, 0.1]
    assert (north["station"][0], north["lat"][0], north["z"][0]) == ("a 1", -0.5, -30.48)
    np.testing.assert_allclose(north["strike"], 30)
    np.testing.assert_allclose(north["skew"], 0, atol=1e-9)
    # Along north, the electric field sees three parts of TE to one of TM.
    mixed = (0.75 * TE + 0.25 * TM)[::-1] * 4e-4 * np.pi
    np.testing.assert_allclose(north["zxy_real"] + 1j * north["zxy_imag"], mixed)
    along = run(RotateImpedances, impedances=north)
    found = [
        along[name][0]
        for name in ("rotation", "resistivity_xy", "phase_xy", "resistivity_yx", "phase_yx")
    ]
    np.testing.assert_allclose(found, [30, 100, 50, 10, 35])
    np.testing.assert_allclose(along["resistivity_yx_error"], 1.0)
    assert along["skin_depth"][1] == pytest.approx(503.3 * np.sqrt(np.sqrt(1000)), rel=1e-3)


def test_an_empty_value_is_null_and_its_tensor_is_not_turned(tmp_path):
    text = impedance_file().replace(f"{TE[0].real:15.8E}", f"{1e32:15.8E}")
    context = PlainContext(Frame("EPSG:32736"))
    found = read(tmp_path, text, context)
    assert found["rotation"].tolist() == [0, 0, 30]
    assert found.arrow["resistivity_xy"].null_count == 1
    assert found["resistivity_yx"][2] == pytest.approx(10)
    assert "stay in their own axes" in context.warnings[0]


@pytest.mark.parametrize("quadrant", [0, -180])
def test_resistivities_and_phases_alone_become_impedances(tmp_path, quadrant):
    values = {"RHOXY": 100, "PHSXY": 50, "RHOYX": 10, "PHSYX": 35 + quadrant, "PHSYX.ERR": 2}
    text = HEAD + block("FREQ", FREQUENCY) + "".join(block(n, [v] * 3) for n, v in values.items())
    found = read(tmp_path, text)
    np.testing.assert_allclose(found["zyx_real"] + 1j * found["zyx_imag"], -TM[::-1] * 4e-4 * np.pi)
    np.testing.assert_allclose(found["phase_yx_error"], 2)


def test_cross_spectra_give_the_impedance_that_made_them_despite_noise_in_h(tmp_path):
    random = np.random.default_rng(0)

    def noise(rows):
        return random.normal(size=(rows, 4000)) + 1j * random.normal(size=(rows, 4000))

    h, z = noise(2), np.array([[1 + 2j, TE[1]], [-TM[1], 0.5j]])
    fields = np.vstack([h + 0.3 * noise(2), z @ h + noise(2), h + 0.3 * noise(2)])
    power = fields @ fields.conj().T / 4000
    packed = np.tril(power.real) + np.triu(power.imag.T, 1)
    kinds = ["HX", "HY", "EX", "EY", "RX", "RY"]
    text = HEAD + "".join(
        f">{'E' if k[0] == 'E' else 'H'}MEAS ID={i}.1 CHTYPE={k}\n" for i, k in enumerate(kinds)
    )
    text += block("=SPECTRASECT", np.arange(6) + 0.1) + block(
        "SPECTRA", packed.ravel(), "FREQ=1 AVGT=4000"
    )
    impedance, error = read(tmp_path, text).tensors()
    misses = np.abs(impedance[0] - z * 4e-4 * np.pi) / error[0]
    assert 0.1 < misses.mean() < misses.max() < 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            ">ZXYI ROT=ZROT //3\n",
            ">ZXYI ROT=ZROT //3\n 1.0",
            r"a\.edi:22: ZXYI has 4 values but should have 3",
        ),
        ("1.00000000E+01\n", "l.00000000E+01\n", r'a\.edi:10: FREQ has "l\.0'),
        ("LAT=-0:29:60.00", "LAT=135.2", "swapped"),
        (">HEAD", "HEAD", "not an EDI file"),
    ],
)
def test_a_damaged_file_is_refused_at_its_line(tmp_path, old, new, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, impedance_file().replace(old, new))


def test_every_public_dialect_is_read(shared):
    for path in (shared / "mt-edi-dialects").glob("*.edi"):
        table = run(ReadEdi, files=path)
        assert inspect_file(path).format == "EDI"
        for mode in ("xy", "yx"):
            assert 0.1 < np.nanmedian(table[f"resistivity_{mode}"]) < 1e4, path
            assert 10 < np.nanmedian(table[f"phase_{mode}"]) < 80, path


def test_public_spectra_and_resistivities_agree_with_their_published_forms(shared):
    folder = shared / "mt-edi-dialects"
    # The impedance form is in the axes of the spectra, although it says that it is not rotated.
    ours = run(ReadEdi, files=folder / "tf_edi_spectra_in.edi", rotation=107).tensors()
    theirs = run(ReadEdi, files=folder / "tf_edi_spectra_out.edi").tensors()
    np.testing.assert_allclose(ours[0], theirs[0], rtol=1e-4)
    np.testing.assert_allclose(ours[1], theirs[1], rtol=1e-3)
    cgg = run(ReadEdi, files=folder / "tf_edi_cgg.edi")
    assert (cgg["resistivity_yx"][0], cgg["phase_yx"][0]) == pytest.approx(
        (55.89122, 180 - 123.6226), rel=1e-5
    )
    assert cgg["phase_yx_error"][0] == pytest.approx(0.2070474, rel=1e-3)
