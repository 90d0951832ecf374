import threading

import pytest

from steadfit.kernels.threads import map_in_order, using_threads


def test_results_keep_their_order_and_calls_may_nest():
    with using_threads(3):
        found = map_in_order(lambda k: map_in_order(lambda j: 10 * k + j, range(3)), range(50))
    assert found == [[10 * k + j for j in range(3)] for k in range(50)]


def test_the_caller_is_one_of_the_threads_allowed():
    together = threading.Barrier(2, timeout=30)

    def meet(_):
        together.wait()
        return threading.get_ident()

    with using_threads(2):
        for _ in range(2):  # the limit outlasts a call
            workers = set(map_in_order(meet, range(6)))
            assert len(workers) == 2
            assert threading.get_ident() in workers


def test_the_earliest_error_is_raised_and_the_rest_is_not_begun():
    begun, has_failed = [], threading.Event()

    def fail(k):
        begun.append(k)
        if k:
            has_failed.set()
            raise KeyError
        has_failed.wait(30)
        raise ValueError("first")

    with using_threads(2), pytest.raises(ValueError, match="first"):
        map_in_order(fail, range(9))
    assert sorted(begun) == [0, 1]
