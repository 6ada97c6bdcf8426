"""Towns that are built from street maps, with a sketch of demand."""

from pathlib import Path
from typing import Any

from bench.cases import THREADS, Case
from bench.checkouts import ROOT, run_in
from bench.processes import TRAFFICEQ
from bench.session import Session

TOWNS = {"Campo Grande": ("campo-grande.osm.gz", 24_000), "Newport": ("newport.osm.pbf", 12_000)}
ZONES, BETA = 80, 0.1


def street_map(session: Session, name: str) -> Path:
    return session.networks.parent / "osm" / TOWNS[name][0]


def gravity_command(name: str, roads: Path, out: Path) -> list[Any]:
    demand = [f"--trips={TOWNS[name][1]}", f"--beta={BETA}", f"--threads={THREADS}"]
    return [*TRAFFICEQ, "gravity", roads, *demand, "--no-report", "--out", out]


def town(session: Session, name: str, *, junctions: bool = False) -> Case:
    """Without junctions the release builds it, so that both can read it."""
    folder = session.scratch / f"{name}{' with junctions' * junctions}"
    if not (model := folder / "gravity" / "model.json").exists():
        checkout, roads = ROOT if junctions else session.baseline, folder / "roads.json"
        building = [f"--auto-zones={ZONES}", *["--junctions"] * junctions]
        run_in(checkout, [*TRAFFICEQ, "build", street_map(session, name), roads, *building])
        run_in(checkout, gravity_command(name, roads, model.parent))
    return Case(name, model, None)
