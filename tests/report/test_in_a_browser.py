import pytest

from tests.studies import CHAIN, FILES

pytestmark = pytest.mark.slow


def test_a_reader_steps_flips_zooms_and_prints_without_the_network(page, make_project):
    spec = CHAIN.replace('method = "ramp"', 'method = "ramp"\ncount = 12')
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    report = (
        make_project(spec + "[[report.blocks]]\nside_by_side = ['raw', 'scaled']", FILES)
        .run()
        .report
    )
    page.goto(report.as_uri())

    plate = page.locator("#step-raw .plate")
    assert plate.locator(".frame.shown").inner_text() == "Shot 0"
    plate.get_by_label("Next").click()
    page.keyboard.press("ArrowRight")
    assert plate.locator(".frame.shown").inner_text() == "Shot 2"

    plate.locator(".frame.shown img").click()
    page.mouse.move(600, 400)
    page.mouse.wheel(0, -400)
    page.wait_for_function(
        "() => /scale\\(2/.test(document.querySelector('#zoom img').style.transform)"
    )
    page.keyboard.press("ArrowRight")
    assert page.locator("#zoom .label").inner_text() == "Gathers: Shot 3"
    page.keyboard.press("Escape")

    page.locator("#block-1 input").fill("2")
    assert page.locator("#block-1 .frame.shown").inner_text() == "scaled"
    assert page.pdf().startswith(b"%PDF")
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
