import time

import pytest

from trafficeq.assignment.kernels.workers import WorkerPool


def test_first_and_last_parts_run_in_order():
    begun, ended = [], []

    def first(job):
        time.sleep(0.001 * (job % 3))
        begun.append(job)
        return len(begun)

    def work(job, turn):
        time.sleep(0.001 * (job % 4))
        return job, turn

    with WorkerPool(4) as workers:
        workers.map_between(first, work, ended.append, range(30))

    assert ended == [(job, job + 1) for job in range(30)]


@pytest.mark.parametrize("failing", range(3))
def test_a_part_that_fails_keeps_no_other_job_waiting(failing):
    def part(number):
        return lambda job, *_: 1 // (job != 2 or number != failing) * job

    with WorkerPool(3) as workers, pytest.raises(ZeroDivisionError):
        workers.map_between(part(0), part(1), part(2), range(9))
