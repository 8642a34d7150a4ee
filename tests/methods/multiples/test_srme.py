import numpy as np
import pytest

from seisproj.methods import Axis, DataError, PlainContext, Traces
from seisproj.methods.multiples.adaptive_subtract import AdaptiveSubtract
from seisproj.methods.multiples.predict_multiples_srme import PredictMultiplesSrme
from tests.methods.multiples import marine


def predict(traces, context=None, **options):
    return PredictMultiplesSrme(traces=traces, **options).run(context or PlainContext())


def less(traces, prediction):
    return Traces(traces.read() - prediction.read(), traces.axis, traces.headers)


@pytest.fixture(scope="module")
def dipping():
    places = marine.layout()
    wanted = marine.traces_of(marine.dipping(*places[2:], [1]), *places).read()
    return marine.traces_of(marine.dipping(*places[2:], [1, 2, 3, 4]), *places), wanted


def test_the_multiples_of_a_dipping_sea_floor_are_their_mirror_images(dipping):
    traces, wanted = dipping
    gains = [
        marine.gain(less(traces, predict(traces, iterations=n, aperture=400)), traces, wanted)
        for n in (1, 3)
    ]
    assert gains[0] > 5
    assert gains[1] > max(15, gains[0] + 4)


def test_a_line_without_multiples_keeps_its_primaries():
    traces = marine.line(orders=[1])
    result = AdaptiveSubtract(traces=traces, prediction=predict(traces)).run(PlainContext())
    assert marine.harm(result.removed, traces) < -30


def test_blocks_order_origin_and_unit_do_not_matter(dipping):
    traces = dipping[0]
    expected = predict(traces, iterations=2, frequency_range=(5, 60)).read()
    order = np.random.default_rng(0).permutation(len(traces))
    moved = {f"{end}_x": 5e5 + traces[f"{end}_x"] for end in ("source", "receiver")}
    other = Traces(1e-18 * traces.read(), traces.axis, traces.headers).with_headers(**moved)
    found = predict(
        other.take(order), PlainContext(memory=1), iterations=2, frequency_range=(5, 60)
    ).read()
    assert np.sum((1e18 * found - expected[order]) ** 2) < 1e-6 * np.sum(expected**2)


def test_image_matching_takes_up_a_source_delay_on_a_late_recording():
    options = {"axis": Axis(0.1, 0.004, 376), "delay": 0.09}
    traces, wanted = marine.line(**options), marine.line([1], **options).read()
    context = PlainContext()
    prediction = predict(traces, context, max_shift=0.12)
    assert context.measures["Shift of the prediction"][0] == pytest.approx(-90, abs=6)
    assert marine.gain(less(traces, prediction), traces, wanted) > 12


@pytest.mark.parametrize("lags", [range(-25, 26), range(-30, 1)])
def test_a_spread_may_be_split_or_behind_the_shot(lags):
    options = {"lags": lags}
    traces, wanted = marine.line(**options), marine.line([1], **options).read()
    assert marine.gain(less(traces, predict(traces)), traces, wanted, near=300) > 12


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.take(t["distance"] > 50), "nearest offset is 60 m"),
        (lambda t: t.take(t["shot"] % 2 == 0), "missing"),
        (lambda t: t.with_headers(source_x=t["source_x"] + 7 * (t["shot"] == 3)), "off stations"),
        (lambda t: t.take(t["shot"] == 1), "not a line"),
    ],
)
def test_irregular_data_are_sent_to_the_partial_stack(dipping, change, cause):
    with pytest.raises(DataError, match=f"{cause}.*partial_crs_stack"):
        predict(change(dipping[0]))
