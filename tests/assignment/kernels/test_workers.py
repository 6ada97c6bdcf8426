import time

from trafficeq.assignment.kernels.workers import WorkerPool


def test_first_parts_run_in_order_and_results_keep_it():
    begun = []

    def first(job):
        time.sleep(0.001 * (job % 3))
        begun.append(job)
        return len(begun)

    def work(job, turn):
        time.sleep(0.001 * (job % 4))
        return job, turn

    with WorkerPool(4) as workers:
        results = workers.map_after(first, work, range(30))

    assert results == [(job, job + 1) for job in range(30)]
