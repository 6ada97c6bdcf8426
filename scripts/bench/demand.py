"""The rows for the commands that make demand, or let it respond."""

from pathlib import Path
from typing import Any

from bench import timings
from bench.cases import THREADS, Case
from bench.processes import apart
from bench.session import Session


def gravity(session: Session) -> None:
    seconds = apart(time_gravity, session.case("Chicago-Sketch"), session.scratch / "ends.csv")
    for key in ("beta", "mean_cost"):
        measure = f"Gravity with feedback on Chicago-Sketch, `--{key.replace('_', '-')}`"
        session.costs(measure, seconds[key], "cold solve", seconds["solve"], 30)


def response(session: Session) -> None:
    seconds = apart(time_response, session.case("Chicago-Sketch"))
    for name in ("a cordon charge", "a fifth less capacity"):
        measure = f"A response to {name} on Chicago-Sketch, with its base"
        session.costs(measure, seconds[name], "cold solve", seconds["solve"], 15)


def time_response(case: Case, repeats: int = 3) -> dict[str, float]:
    import shapely

    import trafficeq
    from bench.models import public

    network = public(case)
    cordon = {"area": shapely.box(670_000, 1_900_000, 730_000, 1_960_000), "crossing": "inbound"}
    changes = {
        "a cordon charge": {"action": "set", "where": cordon, "values": {"toll": 500}},
        "a fifth less capacity": {"action": "scale", "where": {}, "values": {"capacity": 0.8}},
    }
    keys = {"response": {"destination": 0.065, "mode": 0.68, "car_share": 0.8}}
    base = trafficeq.Network(**vars(network))
    runs = {
        name: timings.solver(base.with_changes({"changes": [change], **keys}))
        for name, change in changes.items()
    }
    return timings.medians({"solve": timings.solver(network), **runs}, repeats)


def time_gravity(case: Case, ends: Path, repeats: int = 3) -> dict[str, float]:
    """The trip ends and the mean cost are those of the published trips between different zones."""
    import pandas as pd

    import trafficeq
    from bench.models import public

    network = public(case)
    solve = timings.solver(network)
    od = solve().od.query("origin != destination")
    sums = {f"{end}s": od.groupby(end)["trips"].sum() for end in ("origin", "destination")}
    pd.DataFrame(sums).fillna(0).rename_axis("zone").to_csv(ends)
    mean_cost = od["trips"] @ od["cost"] / od["trips"].sum()

    def run(**deterrence: Any) -> None:
        result = trafficeq.gravity(network, trip_ends=ends, threads=THREADS, **deterrence)
        if not result.converged:
            raise RuntimeError(f"{result} stopped short.")

    runs = {
        "solve": solve,
        "beta": lambda: run(beta=0.1),
        "mean_cost": lambda: run(mean_cost=mean_cost),
    }
    return timings.medians(runs, repeats)
