import numpy as np
import pytest

from tests.studies import TEXAS_GATHERS

FOOT = 0.3048
EAST_TEXAS = (
    TEXAS_GATHERS
    + """
[steps.cmp]
method = "cmp_search"
traces = "gathers"
velocity_range = ["1500 m/s", "2800 m/s"]
final_range = ["2300 m/s", "4000 m/s"]
[steps.crs]
method = "crs_stack"
traces = "gathers"
cmp_search = "cmp"
surface_velocity = "6000 ft/s"
angle_range = ["-20 deg", "20 deg"]
[steps.smooth]
method = "smooth_attributes"
attributes = "crs.attributes"
[steps.cleaned]
method = "partial_crs_stack"
traces = "gathers"
attributes = "smooth"
[steps.regular]
method = "partial_crs_stack"
traces = "gathers"
attributes = "smooth"
regularise = true
"""
)


@pytest.mark.slow
def test_the_crs_stack_of_the_east_texas_land_line_shows_its_three_reflectors(make_project, shared):
    project = make_project(
        EAST_TEXAS.format(file=shared / "refl-east-texas/east_texas_derived.sgy")
    )
    project.run()
    stack, attributes = project.load("crs"), project.load("crs.attributes")
    middle, time = stack["fold"] >= 10, stack.axis.values
    semblance = attributes["semblance"][middle]
    samples = stack.read(middle)
    coherent = np.convolve(np.mean(samples[1:] * samples[:-1], axis=0), np.hanning(25), "same")
    background = np.median(coherent[(time > 1) & (time < 2.8)])
    for reflector, feet_per_second in ((1.31, 8000), (1.69, 8500), (2.09, 8900)):
        near = np.where(np.abs(time - reflector) < 0.05, semblance, 0)
        velocity = attributes["velocity"][middle][np.arange(len(near)), near.argmax(axis=1)]
        assert coherent[np.abs(time - reflector) < 0.05].max() > 4 * background
        assert np.median(velocity) == pytest.approx(feet_per_second * FOOT, rel=0.03)
    assert len(project.load("cleaned")) == len(project.load("gathers"))
    assert project.load("regular")["filled"].any()
