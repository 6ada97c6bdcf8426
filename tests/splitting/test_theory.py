"""What the paper proves, observed."""

import numpy as np
import pytest

from scripts.paper.problems import complementarity
from tests.splitting.problems import cocoercive, trace
from trafficeq.splitting import Orthant, find_zero, solve_complementarity

SEEDS = range(10)


def squared_distances(problem, iterates):
    return np.array([np.sum((now.x - problem.solution) ** 2) for now in iterates])


def proved_parameters(problem, seed):
    rng = np.random.default_rng(seed)
    step = problem.sigma * rng.uniform(0.2, 3.8)
    return step, rng.uniform(0.3, 0.99) * 2 * (1 - step / (4 * problem.sigma))


@pytest.mark.parametrize("multiple", [2.1, 3.0, 3.9])
def test_between_two_and_four_sigma_fb_fails_and_rfb_converges(multiple):
    slopes, solution = np.array([4.0, 1.0, 2.0]), np.array([1.0, 2.0, 3.0])
    sigma = 1 / slopes.max()
    problem = (lambda x: slopes * (x - solution), Orthant(), np.zeros(3))

    plain = find_zero(*problem, method="fb", step=multiple * sigma, max_iterations=2000)
    relaxed = find_zero(*problem, step=multiple * sigma, sigma=sigma, max_iterations=2000)

    assert not plain.converged
    assert plain.residuals[-100:].min() > 1
    assert relaxed.converged
    assert relaxed.x == pytest.approx(solution, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_rfb_with_alpha_one_is_fb_step_for_step(seed):
    problem = cocoercive(seed)
    options = {"step": 1.5 * problem.sigma, "tolerance": 0, "max_iterations": 15}
    _, plain = trace(problem, method="fb", **options)
    _, relaxed = trace(problem, method="rfb", relaxation=1, **options)

    assert len(plain) == 16
    np.testing.assert_allclose([a.x for a in relaxed], [b.x for b in plain], rtol=0, atol=1e-13)


@pytest.mark.parametrize("seed", SEEDS)
def test_distance_never_rises_and_inequality_3_7_holds_for_varying_parameters(seed):
    problem = cocoercive(seed)
    step, alpha = np.array([proved_parameters(problem, [seed, k]) for k in range(3000)]).T
    result, iterates = trace(problem, step=step, relaxation=alpha, sigma=problem.sigma)

    distance = squared_distances(problem, iterates)
    moved = np.array([np.sum((now.x - now.x_bar) ** 2) for now in iterates[:-1]])
    coefficient = (alpha**2 - 2 * alpha * (1 - step / (4 * problem.sigma)))[: len(moved)]
    assert result.converged
    assert [now.step for now in iterates] == list(step[: len(iterates)])
    assert np.all(np.diff(distance) < 0)
    assert np.all(distance[1:] <= distance[:-1] + coefficient * moved)


@pytest.mark.parametrize("seed", SEEDS)
def test_convergence_survives_summable_errors(seed):
    problem, rng, handed = cocoercive(seed), np.random.default_rng(seed), set()

    def as_wrong_as_allowed(point, step, error):
        handed.add(error)
        miss = rng.normal(size=len(point))
        return np.maximum(point, 0) + error * miss / np.linalg.norm(miss)

    problem.resolvent = as_wrong_as_allowed
    result, _ = trace(
        problem,
        step=3 * problem.sigma,
        sigma=problem.sigma,
        errors=lambda k: 5 / (k + 1) ** 3,
        tolerance=1e-6,
    )

    assert result.converged
    assert handed == {5 / (k + 1) ** 3 for k in range(result.iterations + 1)}
    assert result.x == pytest.approx(problem.solution, abs=1e-3)


def test_an_inexact_resolvent_cannot_fake_convergence():
    def stays_put(point, step, error):
        return np.zeros(1) if abs(point[0]) <= error else point

    errors = [10, 10, 10]
    result = find_zero(lambda x: x - 1, stays_put, [0.0], step=1, relaxation=1, errors=errors)

    assert result.iterations == 4
    assert result.x == pytest.approx([1])


@pytest.mark.parametrize("seed", SEEDS)
def test_rate_is_linear_when_b_is_strongly_monotone(seed):
    """Corollary 3.3, at the rate of inequality (3.17)."""
    problem = cocoercive(seed, least=0.5)
    sigma, modulus = problem.sigma, 0.5 / problem.sigma
    step, longest = 2.2 * sigma, 3 * sigma
    alpha = 2 * (1 - step / longest)
    result, iterates = trace(problem, step=step, relaxation=alpha, sigma=sigma)

    rate = 1 - 2 * alpha * step * modulus**2 * (sigma - longest / 4)
    distance = squared_distances(problem, iterates)
    assert result.converged
    assert rate < 0.9
    assert np.all(distance[1:] <= rate * distance[:-1])


@pytest.mark.parametrize("modulus", [0.05, 0.5, 5])
def test_rate_is_linear_when_a_is_strongly_monotone(modulus):
    """Corollary 3.4, at the rate of inequality (3.22). B alone is flat at the solution."""
    step, alpha, iterates = 2.5, 0.4, []

    def operator(x):
        return x - np.arctan(x)  # slopes from 0 to 1, so σ = 1

    def run(modulus):
        iterates.clear()
        find_zero(
            operator,
            lambda point, c: point / (1 + c * modulus),
            [3.0, -8.0],
            step=step,
            relaxation=alpha,
            sigma=1,
            max_iterations=200,
            callback=iterates.append,
        )
        distance = np.array([now.x @ now.x for now in iterates])
        return distance[1:] / distance[:-1]

    rate = 1 - min(2 * alpha * (1 - step / 4) - alpha**2, 2 * alpha * step * modulus) / 2
    assert run(modulus).max() <= rate < run(0).max()


def test_the_three_methods_agree_on_the_papers_complementarity_problem():
    case = complementarity(40, seed=1)
    answers = [
        solve_complementarity(case.operator, case.start, method=method, tolerance=1e-9).x
        for method in ("fb", "rfb", "mfb")
    ]

    for x in answers:
        assert x.min() == 0 < x.max()
        assert case.operator(x).min() > -1e-7
        assert abs(x @ case.operator(x)) < 1e-6
        assert x == pytest.approx(answers[0], abs=1e-8)
