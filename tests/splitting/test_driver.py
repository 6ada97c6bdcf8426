import itertools
import math
import subprocess
import sys

import numpy as np
import pytest

from tests.splitting.problems import cocoercive, identity, trace
from trafficeq.splitting import Armijo, Orthant, find_zero, solve_complementarity

METHODS = ["fb", "rfb", "mfb"]


@pytest.mark.parametrize("method", METHODS)
def test_any_resolvent_will_do(method):
    """Soft thresholding minimises ½ ‖x - b‖² + ‖x‖₁, here over matrices."""
    b = np.array([[3.0, -0.5], [0.2, -4.0]])

    def shrink(point, step):
        return np.sign(point) * np.maximum(abs(point) - step, 0)

    result = find_zero(lambda x: x - b, shrink, np.ones((2, 2)), method=method)

    np.testing.assert_allclose(result.x, [[2, 0], [0, -3]], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_the_result_counts_what_happened(method):
    problem, calls = cocoercive(0), []
    operator, start = problem.operator, problem.start.copy()
    problem.operator = lambda x: calls.append(1) or operator(x)
    result, iterates = trace(problem, method=method, max_iterations=7)

    assert (result.stop_reason, result.iterations) == ("max_iterations", 7)
    assert result.evaluations == len(calls)
    assert result.residuals == pytest.approx(
        [np.linalg.norm(np.minimum(now.x, operator(now.x))) for now in iterates]
    )
    assert np.array_equal(problem.start, start)


def test_mfb_follows_algorithm_one():
    matrix, x = np.array([[2.0, 1.0], [-1.0, 1.0]]), np.array([1.0, 0.0])
    iterates = []
    options = {"step": 0.2, "relaxation": 1.5, "max_iterations": 1, "callback": iterates.append}
    find_zero(lambda x: matrix @ x, identity, x, method="mfb", **options)

    # x - x̄ = (0.4, -0.2), g = (0.28, -0.08) and β = 0.128 / 0.0848.
    assert iterates[1].x == pytest.approx(x - 1.5 * 0.128 / 0.0848 * np.array([0.28, -0.08]))


def test_the_answer_is_feasible_though_relaxed_iterates_are_not():
    problem = cocoercive(3)
    result, iterates = trace(problem, step=0.3 * problem.sigma, relaxation=1.8)

    assert min(now.x.min() for now in iterates[1:]) < 0
    assert result.converged
    assert result.x.min() == 0


def test_a_callback_can_stop_the_run_and_a_residual_can_be_replaced():
    stopped = solve_complementarity(lambda x: x - 9, [0], step=0.1, callback=lambda n: n.x[0] > 5)
    assert stopped.stop_reason == "callback"
    assert 5 < stopped.x[0] < 7

    judged = solve_complementarity(lambda x: x - 9, [0], residual=lambda now: 0.0)
    assert (judged.stop_reason, judged.iterations) == ("converged", 0)


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (0.1, [0.1] * 4),
        ([0.3, 0.2], [0.3, 0.2, 0.2, 0.2]),
        (lambda k: 0.1 * 2**k, [0.1, 0.2, 0.4, 0.8]),
        (itertools.cycle([0.1, 0.2]), [0.1, 0.2, 0.1, 0.2]),
        (Armijo(0.3, growth=None), [0.3 / 8] * 4),  # 1/8 is the first step below 0.9 / 5
        (Armijo(start=0.02, growth=2), [0.02, 0.04, 0.08, 0.16]),
    ],
)
def test_steps_follow_their_rule(step, expected):
    iterates = []
    find_zero(lambda x: 5 * x, identity, [1], step=step, max_iterations=3, callback=iterates.append)

    assert [now.step for now in iterates] == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_sigma_keeps_the_search_short_enough_for_a_rotation(method):
    matrix = np.array([[0.2, 1.0], [-1.0, 0.2]])
    problem = (lambda x: matrix @ x, identity, [1.0, 1.0])

    assert find_zero(*problem, method=method, sigma=0.2 / 1.04).converged
    assert find_zero(*problem, method=method).converged == (method == "mfb")


@pytest.mark.parametrize(
    "operator",
    [
        lambda x: 10 * x,
        lambda x: x**9,
        lambda x: np.log(x - 1.5) * 100 + 9,
        lambda x: [-math.exp(x[0])],
        lambda x: x * np.nan,
    ],
    ids=["growth", "overflow", "nan", "python overflow", "nan at once"],
)
def test_divergence_is_reported_with_a_finite_answer_and_no_warning(operator):
    result = find_zero(operator, identity, [3.0], step=1.0)

    assert result.stop_reason == "diverged"
    assert result.iterations < 50
    assert np.isfinite(result.x).all()
    assert np.isfinite(result.residuals).all()


def test_the_search_backs_away_from_overflow():
    assert find_zero(lambda x: np.sinh(x), identity, [30.0]).converged


def test_a_jump_in_b_stalls_the_search():
    result = find_zero(lambda x: np.where(x >= 0, 1.0, -1.0), identity, [0.0])

    assert result.stop_reason == "stalled"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": 0.5, "step": 2}, r"0 < c < 4σ = 2 "),
        ({"sigma": 0.5, "step": 1, "method": "fb"}, r"0 < c < 2σ = 1 "),
        ({"sigma": 0.5, "step": 0.5, "method": "mfb"}, r"0 < c < σ = 0.5 "),
        ({"sigma": 1, "step": 3, "relaxation": 0.5}, r"2 \(1 - c / 4σ\).* above 0 and below 0.5"),
        ({"sigma": 1, "step": [1] * 500 + [4]}, "step at k = 500 is 4"),
        ({"sigma": 1, "step": lambda k: 0.1 + k}, "step at k = 4 is 4.1"),
        ({"sigma": 0}, "sigma is 0"),
        ({"step": -1}, "step is -1"),
        ({"step": math.nan}, "step is nan"),
        ({"step": "armijo"}, "step is 'armijo'"),
        ({"step": []}, "empty"),
        ({"relaxation": 2}, "below 2"),
        ({"relaxation": 1.5, "method": "fb"}, "takes no relaxation"),
        ({"errors": 0.1}, "not summable"),
        ({"errors": [-1]}, "errors is -1"),
        ({"method": "newton"}, "fb, rfb, mfb"),
        ({"tolerance": -1}, "tolerance"),
        ({"max_iterations": 2.5}, "whole number"),
        ({"start": [math.inf]}, "finite"),
        ({"start": "x"}, "real numbers"),
        ({"operator": np.eye(2)}, "Give a function"),
        ({"operator": lambda x: x[:1]}, r"shape \(1,\)"),
        ({"operator": lambda x: None}, "result is None"),
        ({"resolvent": Orthant}, "Call it first"),
        ({"resolvent": lambda point: point}, "a point and the step"),
        ({"resolvent": identity, "errors": [1]}, "the step and the error"),
    ],
)
def test_bad_arguments_are_refused_with_the_remedy(options, message):
    good = {"operator": lambda x: x - 1, "resolvent": Orthant(), "start": [5.0, 7.0]}
    with pytest.raises(ValueError, match=message):
        find_zero(**good | options)


@pytest.mark.parametrize("option", ["factor", "start", "shrink", "ratio", "growth"])
def test_armijo_checks_its_constants(option):
    with pytest.raises(ValueError, match=option):
        Armijo(**{option: 0})


def test_the_library_needs_only_numpy():
    code = "import sys, trafficeq.splitting; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()

    assert not {"scipy", "numba", "pandas", "networkx", "trafficeq.assignment"} & set(loaded)
