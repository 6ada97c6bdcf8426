"""The rows on the largest models: many zones, and a whole region with junctions."""

import json
import shutil
from pathlib import Path

from bench.building import write_street_map
from bench.cases import THREADS
from bench.processes import TRAFFICEQ, Usage, apart, run
from bench.session import Session
from bench.towns import gravity_command, street_map

ZONES, LINKS = 2000, 500_000
TRIPS_A_LINK = 0.4


def many_zones(session: Session) -> None:
    roads, name = session.scratch / "zones" / "roads.json", "Campo Grande"
    run([*TRAFFICEQ, "build", street_map(session, name), roads, f"--auto-zones={ZONES}"])
    usage = run(gravity_command(name, roads, session.results))
    session.within(f"`gravity` on {name} with {ZONES:,} zones", usage, 4)
    shutil.rmtree(session.results)


def region(session: Session) -> None:
    """A tenth has a tenth of the links, of the zones and of the trips."""
    folders = {k: session.scratch / f"region-{k}" for k in (10, 1)}
    tenth, whole = (_solved_region(folders[k], LINKS // k, ZONES // k) for k in folders)
    measure = f"A region of {LINKS:,} links and {ZONES:,} zones, with junctions, to 1e-6"
    session.within(measure, whole, 16)
    session.costs("Its time", whole.seconds, "a tenth", tenth.seconds, None)
    session.costs("Its memory", whole.gigabytes, "a tenth", tenth.gigabytes, None, "GB")
    for folder in folders.values():  # last, as this takes far longer than solving
        session.check(folder / "model.json", folder / "results")


def _solved_region(folder: Path, links: int, zones: int) -> Usage:
    folder.mkdir()
    streets, roads, model = (folder / name for name in ("map.osm.pbf", "roads.json", "model.json"))
    apart(write_street_map, streets, links)
    run([*TRAFFICEQ, "build", streets, roads, f"--auto-zones={zones}", "--junctions"])
    apart(write_trips, roads, TRIPS_A_LINK * links, demand := folder / "trips.csv")
    model.write_text(json.dumps(json.loads(roads.read_text("utf-8")) | {"demand": demand.name}))
    options = ["--gap=1e-6", f"--threads={THREADS}", "--no-report", "--out", folder / "results"]
    return run([*TRAFFICEQ, "solve", model, *options])


def write_trips(roads: Path, trips: float, path: Path) -> None:
    """Between all zones, and fewer with the distance."""
    import numpy as np
    import pandas as pd

    import trafficeq

    nodes = trafficeq.load(roads).nodes
    zones = np.flatnonzero(nodes.centroid_of != "")
    origin, destination = (each.ravel() for each in np.meshgrid(zones, zones, indexing="ij"))
    kilometres = 111 * np.hypot(
        (nodes.x[origin] - nodes.x[destination]) * np.cos(np.radians(nodes.y.mean())),
        nodes.y[origin] - nodes.y[destination],
    )
    weight = np.exp(-0.3 * kilometres) * (origin != destination)
    ends = {"origin": nodes.centroid_of[origin], "destination": nodes.centroid_of[destination]}
    table = pd.DataFrame(ends | {"trips": trips * weight / weight.sum()})
    table[weight > 0].to_csv(path, index=False, float_format="%.6g")
