import numpy as np

from seisproj.methods.conditioning._channels import find_clipped
from tests.methods.reflection.lines import ricker


def test_two_peaks_that_merge_into_a_flat_top_are_seldom_taken_for_clipped():
    time, apart = np.arange(-200, 200) / 2500, np.linspace(0.008, 0.02, 1000)[:, None]
    merged = ricker(time) + ricker(time - apart)
    assert find_clipped(merged).sum() <= 3
    top = merged.max(axis=1, keepdims=True)
    assert find_clipped(np.clip(ricker(time - apart), -0.8, 0.8)).all()
    assert find_clipped(np.clip(merged, -top / 2, top / 2)).all()
