import pytest

from tests.assignment.mixed_models import city_grid
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Gap
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.formats.load import from_document


@pytest.mark.parametrize(
    ("gaps", "limit", "stop"),
    [
        ([1e-3, 1e-7, 1e-10, 1e-12], None, (3, "converged")),
        ([1e-7, 1e-7, 1e-7, 1e-7], None, (3, "converged")),
        ([1e-7, 1e-7, 1e-5, 1e-7, 1e-7], None, (4, "converged")),
        ([1e-3, 1e-7, 1e-10], 2, (2, "converged")),
        ([1e-7, 1e-5, 1e-10], 2, (2, "max_iterations")),
    ],
)
def test_a_run_that_goes_further_is_judged_by_the_gap_that_was_asked(gaps, limit, stop):
    monitor = Monitor(Settings(gap=1e-6, max_iterations=limit))
    monitor.go_further(1e-9, 2)

    last = next(k for k, gap in enumerate(gaps, 1) if monitor.record(k, Gap(gap, 1), patience=9))

    assert (last, monitor.stop_reason) == stop


@pytest.mark.parametrize(("gap", "goes_further"), [(1e-2, False), (1e-6, True)])
def test_only_a_gap_that_allows_likely_routes_is_taken_further(gap, goes_further):
    document = city_grid(0, side=9, zones=12) | {"classes": [{"name": "car"}, {"name": "van"}]}
    for number, row in enumerate(document["demand"]):
        row["class"] = ("car", "van")[number % 2]
    network, settings = from_document(document), Settings(gap=gap)

    plain, further = (solve(network, settings, for_routes=each) for each in (False, True))

    assert (further.convergence.iterations > plain.convergence.iterations) == goes_further
