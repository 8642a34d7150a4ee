"""The eikonal solver against eikonalfm's factored second order, in v = 1500 + 0.6 z."""

import numpy as np

from benchmarks.harness import Row, Unavailable, best_times
from seisproj.kernels.eikonal import traveltimes

TOP, GRADIENT = 1500.0, 0.6


def compare(shape, step, speed_up):
    try:
        import eikonalfm
    except ImportError as error:
        raise Unavailable("eikonalfm is not installed") from error

    axes = np.ix_(*(step * np.arange(count) for count in shape))
    node = (*(count // 2 for count in shape[:-1]), 0)
    source, steps = step * np.array(node), (step,) * len(shape)
    velocity = np.ascontiguousarray(np.broadcast_to(TOP + GRADIENT * axes[-1], shape))
    squared = sum((axis - at) ** 2 for axis, at in zip(axes, source, strict=True))
    exact = np.arccosh(1 + GRADIENT**2 * squared / (2 * TOP * velocity)) / GRADIENT

    def ours():
        return traveltimes(1 / velocity, step, source).times

    def peer():
        factor = eikonalfm.factored_fast_marching(velocity, node, steps, 2)
        return factor * eikonalfm.distance(shape, steps, node, indexing="ij")

    error, peer_error = (1e3 * np.abs(solve() - exact).max() for solve in (ours, peer))
    time, peer_time = best_times(ours, peer, repeats=7 if len(shape) == 2 else 2)
    name = f"eikonal {' x '.join(map(str, shape))}"
    yield Row(f"{name}, largest error, ms", error, at_most=0.1, detail=f"peer {peer_error:.3f}")
    detail = f"{time:.3f} s against {peer_time:.3f} s"
    yield Row(f"{name}, times as fast as eikonalfm", peer_time / time, speed_up, detail=detail)


def rows(full):
    yield from compare((1001, 501), 10.0, 1.5)
    yield from compare((201, 201, 101), 25.0, 2.0)
