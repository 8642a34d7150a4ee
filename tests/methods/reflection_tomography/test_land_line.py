import numpy as np
import pytest

from tests.methods.crs.test_field_line import EAST_TEXAS, FOOT

DEPTH = """
[velocity.start]
kind = "gradient"
velocity = "1800 m/s"
gradient = "0.3 1/s"
[steps.picks]
method = "pick_nip_waves"
stack = "crs"
attributes = "crs.attributes"
[steps.nip]
method = "nip_tomography"
picks = "picks"
start = "start"
[steps.image]
method = "kirchhoff_depth"
traces = "gathers"
velocity = "nip"
grid = { x = ["600 m", "1600 m"], z = ["2 km", "3 km"] }
aperture = "800 m"
"""


@pytest.mark.slow
def test_a_short_noisy_land_line_gives_a_level_reflector_at_the_depth_of_its_velocity(
    make_project, shared
):
    stack = EAST_TEXAS[: EAST_TEXAS.index("[steps.smooth]")]
    project = make_project(
        stack.format(file=shared / "refl-east-texas/east_texas_derived.sgy") + DEPTH
    )
    project.run(report=False)
    image = project.load("image")
    below = image.axis.values[np.abs(image.read()).argmax(axis=1)] - image["z"]
    # 2.09 s at a stacking velocity of 8,900 ft/s, which a gradient makes a few percent too deep.
    assert np.median(below) == pytest.approx(0.97 * 8900 * FOOT * 2.09 / 2, rel=0.03)
    assert np.ptp(np.percentile(below, [10, 90])) < 100
