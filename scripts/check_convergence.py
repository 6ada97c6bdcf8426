"""Solve seeded small monotone models on both engines, and confirm each with check_model.py.

Run it from the project's folder as `python -m scripts.check_convergence [FIRST STOP]`.
"""

import sys

from tests.assignment.mixed_models import monotone_model
from tests.assignment.wardrop import checked
from trafficeq.assignment.settings import Settings
from trafficeq.formats.load import from_document
from trafficeq.workflows.equilibrium import solve_model


def main(first: int = 0, stop: int = 1000) -> None:
    failures = 0
    for seed in range(first, stop):
        model, optimum = monotone_model(seed)
        for method in ("rfb", "block-rfb"):
            settings = Settings(method=method, system_optimum=optimum, threads=1)
            solution = solve_model(from_document(model), settings)
            run, found, routes = solution.convergence, checked(solution), solution.route_choice
            if not (run.converged and found["ok"] and (routes is None or routes.most_likely)):
                failures += 1
                print(seed, method, run.stop_reason, run.iterations, routes, found, flush=True)
    print(f"{failures} of {2 * (stop - first)} runs failed.")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
