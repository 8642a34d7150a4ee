import numpy as np
import pytest
from scipy.signal import hilbert

from seisproj.methods import DataError, PlainContext, Traces
from seisproj.methods.multiples.adaptive_subtract import AdaptiveSubtract
from tests.methods.multiples import marine


def subtract(traces, prediction, context=None, **options):
    method = AdaptiveSubtract(traces=traces, prediction=prediction, **options)
    return method.run(context or PlainContext())


@pytest.fixture(scope="module")
def parts():
    """Data, their primaries, and their multiples without noise."""
    traces, wanted = marine.line(), marine.line([1]).read()
    return traces, wanted, Traces(traces.read() - wanted, traces.axis, traces.headers)


def test_strength_phase_and_delay_may_drift_along_the_line(parts):
    traces, wanted, multiples = parts
    drift = np.sin(traces["midpoint_x"][:, None] / 90)
    wrong = 300 * (1 + 0.3 * drift) * hilbert(multiples.read()) * np.exp(1j * (1 + 0.5 * drift))
    prediction = Traces(np.roll(wrong.real, 2, axis=1), traces.axis, traces.headers)
    results = {norm: subtract(traces, prediction, norm=norm) for norm in ("l1", "l2")}
    gains = {norm: marine.gain(one.main, traces, wanted) for norm, one in results.items()}
    stiff = marine.gain(subtract(traces, prediction, damping=1e9).main, traces, wanted)
    assert gains["l1"] > 18
    assert gains["l1"] > gains["l2"] > stiff
    kept, removed = results["l1"]
    np.testing.assert_allclose(kept.read() + removed.read(), traces.read(), atol=1e-6)
    assert kept.headers.arrow.equals(traces.headers.arrow)


def test_the_prediction_is_found_by_position_between_its_own_traces(parts):
    shot, channel, source, receiver = marine.layout(lags=range(4, 40))
    receiver = receiver + np.random.default_rng(1).uniform(-9, 9, len(shot))
    wanted, whole = (marine.level(receiver - source, orders) for orders in ([1], [1, 2, 3]))
    # Shot the other way round, and stored in another order.
    traces = marine.traces_of(whole, shot, channel, receiver, source, noise=0)
    prediction = parts[2].take(np.random.default_rng(2).permutation(len(parts[2])))
    assert marine.gain(subtract(traces, prediction).main, traces, wanted) > 22


def test_each_class_has_its_own_filter(parts):
    traces, wanted, _ = parts
    early, late = (marine.level(traces["distance"], [order]) for order in (2, 3))
    classes = np.repeat([1, 2], len(traces))
    headers = traces.headers.take(np.tile(traces["trace"], 2)).with_columns(coherence_class=classes)
    prediction = Traces(np.r_[5 * early, -np.roll(late, 4, axis=1)], traces.axis, headers)
    fitting, short = (
        marine.gain(subtract(traces, prediction, filter_length=lengths).main, traces, wanted)
        for lengths in ([0, "50 ms"], 0)
    )
    assert fitting > 22 > short + 5


def test_mutes_dead_traces_and_traces_beyond_the_prediction_stay(parts):
    traces, _, multiples = parts
    samples = traces.read()
    samples[:, :230] = 0
    traces = Traces(samples, traces.axis, traces.headers).with_headers(dead=traces["channel"] == 5)
    context = PlainContext()
    removed = subtract(traces, multiples.take(multiples["shot"] < 40), context).removed.read()
    assert removed.any()
    assert not removed[:, :230].any()
    assert not removed[(traces["channel"] == 5) | (traces["shot"] > 45)].any()
    assert "keep their multiples" in context.warnings[0]


def test_nothing_predicted_removes_nothing(parts):
    traces = parts[0].take(slice(400))
    nothing = Traces(0 * traces.read(), traces.axis, traces.headers)
    assert not subtract(traces, nothing).removed.read().any()


def test_a_prediction_from_elsewhere_is_refused(parts):
    traces, _, multiples = parts
    elsewhere = multiples.with_headers(source_y=900.0, receiver_y=900.0)
    with pytest.raises(DataError, match="no predicted trace"):
        subtract(traces, elsewhere)
    with pytest.raises(DataError, match="NMO"):
        subtract(traces, multiples.with_headers(nmo=True))
    with pytest.raises(DataError, match="could fit anything"):
        subtract(traces, multiples, filter_length=0.4)
