"""The finite-difference solvers against closed forms, which are written here in frequency."""

import numpy as np
import pytest
from scipy import optimize, special

from seisproj.data import Axis
from seisproj.kernels.acoustic import Acoustic
from seisproj.kernels.elastic import Elastic
from seisproj.kernels.time_warp import Clock, Signal
from seisproj.kernels.wave_grid import Layout, layer_nodes
from seisproj.kernels.wave_solver import Unstable
from seisproj.kernels.wavelets import ricker

PEAK, INTERVAL = 20.0, 0.002
VP, VS, RHO = 2000.0, 1100.0, 2200.0
_AXIS = Axis(-0.1, INTERVAL, 101)
SIGNAL = Signal.of(ricker(_AXIS.values, PEAK), _AXIS)


def uniform(nodes, **changes):
    values = {"velocity": VP, "vs": VS, "density": RHO, **changes}
    return {name: np.full(nodes, value, dtype=float) for name, value in values.items()}


def shoot(
    solver,
    model,
    step,
    source,
    receivers,
    end,
    kind="explosion",
    parts=("pressure",),
    free=False,
    share=0.95,
):
    source, receivers = np.array(source) / step, np.array(receivers) / step
    time_step = min(share * solver.stable_step(model, step), SIGNAL.longest_step)
    clock = Clock(SIGNAL, time_step, Axis(0, INTERVAL, round(end / INTERVAL) + 1))
    layer = layer_nodes(np.linalg.norm(receivers - source, axis=1).max())
    layer = max(layer, solver.least_layer(model, VP / PEAK / step, free))
    layout = Layout(model["velocity"].shape, layer, free)
    return solver(model, layout, step, clock).shoot(kind, source, parts, receivers).records


def synthesise(response, count, damping=0.0):
    """The Ricker wavelet through `response` of ω, for a time factor exp(iωt)."""
    frequency = np.fft.rfftfreq(2048, INTERVAL)
    omega = 2 * np.pi * frequency[frequency < 4 * PEAK] - 1j * max(damping, 1e-9)
    ratio = omega / (2 * np.pi * PEAK)
    spectrum = 2 / np.sqrt(np.pi) / PEAK * ratio**2 * np.exp(-(ratio**2)) * response(omega)
    trace = np.fft.irfft(spectrum, 2048)[:count] / INTERVAL
    return trace * np.exp(damping * INTERVAL * np.arange(count))


def green(omega, distance, speed, dimensions):
    if dimensions == 3:
        return np.exp(-1j * omega * distance / speed) / (4 * np.pi * distance)
    return -0.25j * special.hankel2(0, omega * distance / speed)


def pressure(source, receiver, count):
    distance = np.linalg.norm(np.subtract(receiver, source))
    return synthesise(lambda w: RHO * green(w, distance, VP, len(source)), count)


def misfit(found, expected):
    error = float(np.linalg.norm(found - expected) / np.linalg.norm(expected))
    print(f"misfit {error:.2%}")
    return error


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(
    ("nodes", "source", "receivers"),
    [
        ((130, 70), (103.0, 24.5), [(1204.4, 611.0), (407.7, 96.2), (90.0, 300.0)]),
        ((50, 22, 24), (33.0, 41.5, 24.5), [(464.4, 177.0, 211.0), (207.7, 30.0, 96.2)]),
    ],
)
def test_acoustic_records_off_the_nodes_match_the_green_function(nodes, source, receivers, free):
    records = shoot(
        Acoustic, uniform(nodes), 10.0, source, receivers, 0.8 - 0.45 * (len(nodes) - 2), free=free
    )
    ghost = (*source[:-1], -source[-1])
    for (found,), receiver in zip(records, receivers, strict=True):
        exact = pressure(source, receiver, len(found)) - free * pressure(
            ghost, receiver, len(found)
        )
        assert misfit(found, exact) < 0.02


def test_a_step_in_density_alone_reflects_like_an_image_source():
    model = uniform((90, 90))
    model["density"][:, 50:] = 2.5 * RHO
    source, above, below = (150.0, 200.0), (420.0, 120.0), (400.0, 600.0)
    (near,), (far,) = shoot(Acoustic, model, 8.0, source, [above, below], 0.5)
    strength, image = 1.5 / 3.5, (150.0, 2 * 49.5 * 8 - 200)
    echo = near - pressure(source, above, len(near))
    assert misfit(far, (1 + strength) * pressure(source, below, len(far))) < 0.02
    assert misfit(echo, strength * pressure(image, above, len(near))) < 0.05
    assert (
        misfit(
            near, pressure(source, above, len(near)) + strength * pressure(image, above, len(near))
        )
        < 0.02
    )


@pytest.mark.parametrize("kind", ["explosion", "vertical_force", "horizontal_force"])
def test_both_solvers_give_the_same_waves_in_a_fluid(kind):
    parts, model = ("pressure", "vertical", "horizontal"), uniform((90, 80), vs=0.0)
    arguments = (model, 5.0, (52.0, 61.0), [(333.0, 302.0)], 0.3, kind, parts)
    for a, b in zip(shoot(Acoustic, *arguments)[0], shoot(Elastic, *arguments)[0], strict=True):
        assert misfit(a, b) < 0.01


def test_elastic_records_match_the_green_tensor():
    source, receiver = np.array([41.0, 52.5]), np.array([362.2, 291.0])
    parts = ("horizontal", "vertical")
    (records,) = shoot(
        Elastic, uniform((130, 110)), 3.0, source, [receiver], 0.5, "vertical_force", parts
    )
    r = np.linalg.norm(receiver - source)
    ray = (receiver - source) / r

    def velocity(omega, i):
        p, s = omega * r / VP, omega * r / VS
        even = special.hankel2(0, p) / VP**2 + special.hankel2(0, s) / VS**2
        odd = special.hankel2(2, p) / VP**2 - special.hankel2(2, s) / VS**2
        return omega / (8 * RHO) * ((i == 1) * even - (2 * ray[i] * ray[1] - (i == 1)) * odd)

    for i, found in enumerate(records):
        assert misfit(found, synthesise(lambda w, i=i: velocity(w, i), len(found))) < 0.02


def lamb(omega, offset, vs):
    """Vertical velocity on a half-space under a vertical line force, summed over wavenumber."""
    k = (np.arange(6000)[:, None] + 0.5) * 2 * np.pi / 6000
    p, s = np.sqrt(k**2 - (omega / VP) ** 2), np.sqrt(k**2 - (omega / vs) ** 2)
    rayleigh = (2 * k**2 - (omega / vs) ** 2) ** 2 - 4 * k**2 * p * s
    compliance = -((omega / vs) ** 2) * p / (RHO * vs**2 * rayleigh)
    return (
        1j
        * omega
        * np.sum(compliance * np.exp(-((k / 3) ** 8)) * np.cos(k * offset), axis=0)
        / 3000
    )


def test_a_hammer_on_a_half_space_matches_lambs_solution():
    ((found,),) = shoot(
        Elastic,
        uniform((190, 35)),
        1.7,
        (10.3, 0),
        [(310.0, 0)],
        0.42,
        "vertical_force",
        ["vertical"],
        True,
    )
    assert misfit(found, synthesise(lambda w: lamb(w, 299.7, VS), len(found), 3.0)) < 0.02


@pytest.mark.parametrize("vs", [1250.0, 1000.0, 500.0])
def test_rayleigh_waves_travel_at_the_root_of_their_equation(vs):
    def equation(c):
        return (2 - c**2) ** 2 - 4 * np.sqrt((1 - c**2) * (1 - (c * vs / VP) ** 2))

    exact, step = vs * optimize.brentq(equation, 0.5, 0.999), vs / PEAK / 16
    places = [(200 * step, 0), (300 * step, 0)]
    records = shoot(
        Elastic,
        uniform((301, 40), vs=vs),
        step,
        (0, 0),
        places,
        1.2,
        "vertical_force",
        ["vertical"],
        True,
    )[:, 0]
    time = INTERVAL * np.arange(records.shape[1])
    window = np.exp(-(((time - np.array(places)[:, :1] / exact) / 0.12) ** 8))
    for frequency in (0.5 * PEAK, PEAK, 1.5 * PEAK):
        near, far = (records * window) @ np.exp(-2j * np.pi * frequency * time)
        turn = 2 * np.pi * frequency * 100 * step / exact
        error = np.angle(far / near * np.exp(1j * turn)) / turn
        print(f"speed {error:.3%}")
        assert abs(error) < 0.01


@pytest.mark.parametrize(
    ("solver", "nodes", "kind", "part"),
    [
        (Acoustic, (60, 40), "explosion", "pressure"),
        (Acoustic, (24, 16, 14), "explosion", "pressure"),
        (Acoustic, (60, 40), "vertical_force", "horizontal"),
        (Elastic, (60, 40), "vertical_force", "horizontal"),
        (Elastic, (60, 40), "explosion", "pressure"),
    ],
)
def test_source_and_receiver_can_change_places_in_a_rough_model(solver, nodes, kind, part):
    random = np.random.default_rng(3)
    model = {
        name: value * random.uniform(0.8, 1.2, nodes)
        for name, value in uniform(nodes, vs=900).items()
    }
    a, b = (
        5.0
        * (np.array(nodes) - 1)
        * random.uniform([[0.0], [0.6]], [[0.3], [0.9]], (2, len(nodes)))
    )
    a[-1] = 3.3
    back = (kind, part) if part == "pressure" else (f"{part}_force", kind.removesuffix("_force"))
    there = shoot(solver, model, 5.0, a, [b], 0.3, kind, [part], True)
    assert misfit(shoot(solver, model, 5.0, b, [a], 0.3, back[0], [back[1]], True), there) < 1e-3


@pytest.mark.parametrize(
    ("solver", "nodes", "step", "free", "end"),
    [
        (Acoustic, (40, 40), 10.0, False, 0.5),
        (Acoustic, (300, 6), 10.0, False, 1.7),
        (Acoustic, (20, 12, 8), 10.0, False, 0.25),
        (Elastic, (60, 60), 4.0, False, 0.45),
        (Elastic, (200, 6), 4.0, False, 0.9),
        (Elastic, (100, 30), 3.0, True, 0.55),
    ],
)
def test_boundaries_return_under_minus_40_db_even_at_grazing_incidence(
    solver, nodes, step, free, end
):
    size = step * (np.array(nodes) - 1)
    source = np.zeros(len(nodes))
    receivers = np.array([size, size / 2, size * np.eye(len(nodes))[0]])
    kind, parts = (
        ("explosion", ["pressure"])
        if solver is Acoustic
        else ("vertical_force", ["vertical", "horizontal"])
    )
    extra = np.full(len(nodes), int(end * VP / step / 2))
    shift = extra * np.r_[np.ones(len(nodes) - 1), not free]
    wide = uniform(tuple((nodes + extra + shift).astype(int)))
    small = shoot(solver, uniform(nodes), step, source, receivers, end, kind, parts, free)
    large = shoot(
        solver, wide, step, step * shift, receivers + step * shift, end, kind, parts, free
    )
    returned = 20 * np.log10(
        np.abs(small - large).max(axis=(1, 2)) / np.abs(large).max(axis=(1, 2))
    )
    print("returned", returned.round())
    assert returned.max() < -40


@pytest.mark.parametrize("solver", [Acoustic, Elastic])
def test_a_soft_layer_under_a_free_surface_rings_down_and_stays_quiet(solver):
    model = uniform((60, 30))
    for name, value in {"velocity": 1500, "vs": 200, "density": 1000}.items():
        model[name][:, :8] = value
    record = shoot(
        solver, model, 1.0, (20, 0), [(50, 0)], 3.0, "vertical_force", ["vertical"], True
    )[0, 0]
    assert np.abs(record[-200:]).max() < 2e-3 * np.abs(record).max()


def test_guided_waves_leave_through_the_sides_under_minus_40_db():
    records = []
    for extra in (0, 300):
        model = uniform((60 + 2 * extra, 30))
        for name, value in {"velocity": 900, "vs": 300, "density": 1600}.items():
            model[name][:, :8] = value
        ends = [(20 + extra, 0), [(59 + extra, 0)]]
        records.append(shoot(Elastic, model, 1.0, *ends, 0.3, "vertical_force", ["vertical"], True))
    returned = 20 * np.log10(np.abs(records[0] - records[1]).max() / np.abs(records[1]).max())
    print("returned", returned)
    assert returned < -40


@pytest.mark.parametrize("vs", [0.0, 300.0, 1100.0, 1400.0, 1700.0])
def test_the_free_surface_is_stable_at_the_stable_step_for_any_poisson_ratio(vs):
    arguments = (uniform((40, 20), vs=vs), 3.0, (50, 4), [(80, 4)], 1.5, "explosion", ["vertical"])
    record = np.abs(shoot(Elastic, *arguments, True, 0.999))
    assert record[..., -50:].max() < 0.05 * record.max()


@pytest.mark.parametrize("solver", [Acoustic, Elastic])
def test_the_stable_step_is_the_true_limit_and_records_do_not_depend_on_the_step(solver):
    arguments = (solver, uniform((60, 60)), 5.0, (50, 50), [(250, 200)], 0.4)
    assert misfit(shoot(*arguments, share=0.999), shoot(*arguments, share=0.3)) < 2e-3
    with pytest.raises(Unstable):
        shoot(*arguments, share=1.02)
