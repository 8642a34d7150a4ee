import itertools
import threading
import time

import pytest

from seisproj.kernels.threads import parallel_map, thread_limit


def test_nested_maps_keep_their_order_and_use_all_the_cores_but_no_more():
    lock, running, most = threading.Lock(), [0], [0]

    def leaf(number):
        with lock:
            running[0] += 1
            most[0] = max(most[0], running[0])
        time.sleep(0.003)
        with lock:
            running[0] -= 1
        return number

    with thread_limit(3):
        found = list(parallel_map(lambda n: sum(parallel_map(leaf, range(n))), range(15)))
    assert found == [sum(range(n)) for n in range(15)]
    assert most[0] == 3


def test_only_a_few_pieces_are_computed_ahead_of_the_consumer():
    begun = []
    with thread_limit(2):
        assert next(parallel_map(begun.append, itertools.count())) is None
    assert len(begun) <= 8


def test_an_error_reaches_the_caller_and_frees_the_cores():
    both = threading.Barrier(2, timeout=30)
    with thread_limit(2):
        with pytest.raises(ZeroDivisionError):
            list(parallel_map(lambda n: 1 / (n - 5), range(20)))
        assert sorted(parallel_map(lambda _: both.wait(), range(2))) == [0, 1]
