import gc
import threading
import weakref

import pytest

from trafficeq.running.runner import Failure, Threads


class Answer:
    pass


def test_cases_run_side_by_side_and_a_failure_spoils_no_other():
    both = threading.Barrier(2, timeout=60)

    def work(shared, case, context):
        both.wait()
        return shared / case

    found = dict(Threads(2).run(work, 6, [1, 0, 2, 3]))
    assert found == {0: 6, 1: Failure("ZeroDivisionError: division by zero"), 2: 3, 3: 2}


@pytest.mark.parametrize(("count", "threads"), [(1, 8), (3, 2), (20, 1)])
def test_cores_are_shared_out_among_the_cases(count, threads):
    found = Threads(8).run(lambda shared, case, context: context.threads, None, range(count))
    assert [answer for _, answer in found] == [threads] * count


def test_answers_are_not_kept_and_cases_do_not_run_ahead():
    alive, most = weakref.WeakSet(), 0

    def work(shared, case, context):
        alive.add(answer := Answer())
        return answer

    for position, _ in Threads(2).run(work, None, range(200)):
        if position % 50 == 49:
            gc.collect()
            most = max(most, len(alive))
    assert 0 < most <= 6


def test_no_case_starts_after_an_interrupt():
    def work(shared, case, context):
        if case == 2:
            context.interrupt.set()
        return case

    assert list(dict(Threads(1).run(work, None, range(9), threading.Event()))) == [0, 1, 2]
