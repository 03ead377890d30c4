import threading

import pytest

from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads


def test_results_come_in_order_and_only_so_far_ahead_of_their_reader():
    items = iter(range(100))
    squares = in_threads(lambda n: n * n, items, ahead=3)
    assert [next(squares), next(squares)] == [0, 1]
    assert next(items) == 4


def test_threads_advance_the_task_of_their_caller_by_their_shares():
    with progress.pacing("Counting"):
        assert list(in_threads(lambda n: sum(progress.paced(range(n), 0.25)), [2, 4])) == [1, 6]
        assert progress.latest().share == 0.5
    assert progress.latest() is None


def test_a_thread_stops_at_its_next_part_once_another_has_failed():
    begun, failed, ended, parts = threading.Event(), threading.Event(), threading.Event(), []

    def work(fails):
        if fails:
            begun.wait()
            raise ValueError("failed")
        try:
            for part in progress.paced(range(5)):
                parts.append(part)
                begun.set()
                failed.wait()
        finally:
            ended.set()

    with pytest.raises(ValueError, match="failed"), progress.pacing("Counting"):
        list(in_threads(work, [True, False], threads=2))
    failed.set()
    ended.wait()
    assert parts == [0]
