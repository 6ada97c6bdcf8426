"""Time trafficeq against its peers and against itself. docs/performance.md gives the method."""

import argparse
import sys
import tempfile
from pathlib import Path

from bench import (
    against_peers,
    against_release,
    against_self,
    building,
    calibration,
    demand,
    derivatives,
    editor,
    large,
    optimising,
)
from bench.plot import draw_gap_against_time
from bench.session import Session

SECTIONS = {
    "small": against_peers.small_networks,
    "austin": against_peers.austin,
    "philadelphia": against_peers.philadelphia,
    "doubled": against_peers.doubled_demand,
    "packages": against_peers.python_packages,
    "threads": against_self.threads,
    "features": against_self.features,
    "routes": against_self.likely_routes,
    "relaxation": against_self.relaxation,
    "scaling": against_self.scaling,
    "loading": against_self.loading,
    "building": building.building,
    "scan": against_self.scan,
    "gravity": demand.gravity,
    "response": demand.response,
    "optimise": optimising.packages,
    "process": against_self.process,
    "zones": large.many_zones,
    "region": large.region,
    "release-towns": against_release.towns,
    "release-cold": against_release.cold,
    "release-settled": against_release.settled,
    "release-select": against_release.select_link,
    "release-others": against_release.other_networks,
    "release-warm": against_release.warm,
    "release-scan": against_release.scan,
    "release-whole": against_release.whole,
    # These come last, as they solve in this process, whose memory its children would count.
    "derivatives": derivatives.costs,
    "calibration": calibration.made_up,
    "calibration-cost": calibration.austin,
    "roanoke": calibration.real_counts,
    "wildau": calibration.wildau,
    "path4gmns": calibration.against_path4gmns,
    "editor": editor.editor,
    "release-editor": editor.first_picture,
}
AGAINST_TAP_B = ("small", "austin", "philadelphia", "doubled")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("networks", type=Path, help="the folder that holds Austin/, Barcelona/ and so on")
    add("tap_b", type=Path, nargs="?", help="tap-b's executable, for the rows against it")
    add("--peer-python", default=sys.executable, help="a Python that has the peers installed")
    add("--baseline", type=Path, help="a checkout of a release, for the rows against it")
    add("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), metavar="SECTION")
    add("--limit", type=float, default=900, help="seconds after which tap-b is stopped")
    add("--out", type=Path, default=Path("outputs/benchmark"))
    arguments = parser.parse_args()

    networks = arguments.networks.resolve()
    networks = networks / "tntp" if (networks / "tntp").is_dir() else networks
    if not (networks / "Chicago-Sketch").is_dir():
        parser.error(f"{networks} holds no Chicago-Sketch folder. Name the TNTP networks' folder.")
    if arguments.baseline is None:
        arguments.only = [name for name in arguments.only if not name.startswith("release-")]
    if arguments.tap_b is None:
        arguments.only = [name for name in arguments.only if name not in AGAINST_TAP_B]
    elif not arguments.tap_b.is_file():
        parser.error(f"There is no tap-b executable at {arguments.tap_b}.")

    arguments.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        session = Session(
            networks=networks,
            tap_b=arguments.tap_b and arguments.tap_b.resolve(),
            peer_python=arguments.peer_python,
            baseline=arguments.baseline and arguments.baseline.resolve(),
            limit=arguments.limit,
            scratch=Path(scratch),
            table=arguments.out / "benchmark.md",
        )
        session.begin()
        for name in arguments.only:
            SECTIONS[name](session)
    if session.curves:
        draw_gap_against_time(session.curves, arguments.out / "gap-against-time.png")


if __name__ == "__main__":
    main()
