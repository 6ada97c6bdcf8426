"""Run each command of an installed trafficeq on the example town, in a folder that is then removed.

A picture that cannot be drawn is only a warning to trafficeq, so this looks for the files.
"""

import json
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

TOWN = "riverside/riverside.json"
APPRAISAL = {"price_year": 2026, "opening_year": 2030, "years": 30, "discount_rate": 0.03} | {
    "value_of_time": 10,
    "runs": [{"year": 2030, "times_a_year": 500, "base": "r", "scheme": "riverside/bypass.json"}],
}
RING = [
    [434300, 6062150],
    [436300, 6062250],
    [436300, 6063300],
    [434300, 6063300],
    [434300, 6062150],
]
CORDON = {"name": "cordon", "where": {"area": "centre.geojson", "crossing": "inbound"}, "max": 1}
PROGRAMME = {"base": TOWN, "prices": [CORDON], "response": {"destination": 0.1}}
HOMES = {"action": "add_development", "name": "New", "node": "n55", "arrivals": 9, "departures": 90}
FILES = {
    "counts.csv": "link_id,count\n44,1150\n46,980\n",
    "a.json": json.dumps(APPRAISAL),
    "centre.geojson": json.dumps({"type": "Polygon", "coordinates": [RING]}),
    "p.json": json.dumps(PROGRAMME),
    "homes.json": json.dumps({"base": TOWN, "changes": [HOMES]}),
}
STEPS = [  # a command line, its exit status, and files that it must write
    ("doctor", 0, ""),
    ("solve", 2, ""),
    ("example riverside", 0, TOWN),
    (f"check {TOWN}", 0, ""),
    (
        f"solve {TOWN} --out r --skims --select-link 44",
        0,
        "r/report.html r/flow_map.png r/links.geojson r/results.gpkg r/skims.omx "
        "r/select_link_map.png",
    ),
    ("map r --backdrop riverside/river.geojson --out m.pdf", 0, "m.pdf"),
    ("compare r riverside/bypass.json --out c", 0, "c/comparison.html c/difference_bypass.png"),
    (f"scan {TOWN} --top 2 --out s", 0, "s/scan.html s/scan_map.png"),
    (
        "build riverside/streets.osm town.json --auto-zones 9 --junctions",
        0,
        "town_links.csv town_map.png",
    ),
    ("gravity town.json --out g", 0, "g/report.html g/model.json"),
    (f"calibrate {TOWN} --counts counts.csv --out f", 0, "f/report.html f/count_map.png"),
    (f"solve {TOWN} --sensitivity --out d", 0, "d/sensitivity_map.png"),
    ("report d --junction market", 0, "d/report.html"),
    ("compare r homes.json --area centre.geojson --out h", 0, "h/comparison.html"),
    ("optimise p.json --max-solves 20 --out o", 0, "o/optimise.html o/best.json"),
    ("appraise a.json --out a", 0, "a/appraisal.html"),
    ("solve riverside/junctions.json --out j", 0, "j/junctions.csv j/junction_map.png"),
    ("example jia-cai", 0, ""),
    ("solve jia-cai.json --method rfb --out p", 0, "p/report.html p/paths.csv"),
]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        for line, status, files in STEPS:
            command = [sys.executable, "-m", "trafficeq", *line.split()]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            missing = [name for name in files.split() if not (Path(folder) / name).exists()]
            if done.returncode != status or missing:
                sys.exit(f"{line}: status {done.returncode}, missing {missing}\n{done.stderr}")
        try_the_editor(folder)
    print(f"All {len(STEPS) + 1} commands work.")


def try_the_editor(folder: str) -> None:
    command = [sys.executable, "-m", "trafficeq", "serve", TOWN, "--no-browser", "--quiet"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1].replace("/?", "/api/solve?")
            edit = json.dumps({"changes": [{"action": "close", "links": [44]}]}).encode()
            with direct.open(address, edit) as response:
                if not json.load(response)["user_benefit"] < 0:
                    sys.exit("serve: closing a bridge did no harm")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
