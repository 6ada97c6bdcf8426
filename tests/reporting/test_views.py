"""Switching a map, the room that a page takes, the basemap, and turning flows."""

import io
import math
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.analysis.models import road, solved, trips
from tests.reporting import models
from tests.reporting.test_browser import Map
from trafficeq.analysis.comparison import compare
from trafficeq.base.geo import converter
from trafficeq.formats.load import from_document
from trafficeq.reporting.maps.shapes import shapes_of
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.comparison_page import write_comparison
from trafficeq.reporting.pages.packing import Packer
from trafficeq.reporting.pages.report import write_report


def test_the_list_switches_the_map_and_its_legend(visit):
    shown = Map(visit(write_report, models.example("riverside/riverside")))
    before = shown.figure.locator(".view").screenshot()
    shown.figure.locator("select").select_option("All vehicles, by time lost")
    assert "Time lost per vehicle (s)" in shown.figure.locator(".legend:visible").inner_text()
    assert shown.figure.locator(".view").screenshot() != before


def test_what_is_packed_is_unpacked(visit):
    page, rng, packer = (
        visit(write_report, models.example("braess")),
        np.random.default_rng(0),
        Packer(),
    )
    first = rng.integers(-999, 999, 500).tolist()
    words = [str(each) for each in first]
    maps = [
        {"a": first, "w": [["h", words]]},
        {"a": [7, *first[1:], 1, 2], "w": words[:400], "n": None},
    ]
    packed = [packer.pack(each) for each in maps]
    assert len(str(packed[1])) < 300
    assert (
        page.evaluate("async all => all.map((await import('pages/map-data.js')).unpack)", packed)
        == maps
    )


def test_a_network_is_stored_once_however_many_scenarios_a_page_has(tmp_path):
    town = models.example("riverside/riverside")
    comparisons = [compare(town, models.example(f"riverside/{n}")) for n in ("closure", "bypass")]
    write_comparison(comparisons, path := tmp_path / "page.html")
    stored = re.findall(r'\["points",(\{.*?\})\]', path.read_text(encoding="utf-8"))
    assert len(stored) == 5 and all(len(each) < len(stored[0]) / 5 for each in stored[1:])


@pytest.fixture
def tile_server():
    """Its tiles are red where x + y is even, and otherwise green."""

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            _, x, y = map(int, self.path.strip("/").split("/"))
            asked.append(self.path)
            Image.new("RGB", (8, 8), "lime" if (x + y) % 2 else "red").save(
                data := io.BytesIO(), "png"
            )
            self.send_response(200)
            self.end_headers()
            self.wfile.write(data.getvalue())

        def log_message(self, *_):
            pass

    asked = []
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}", asked
        server.shutdown()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25832"])
def test_tiles_lie_where_they_belong(browser, tmp_path, tile_server, crs):
    """11.25° east and 48.92° north is a corner of four tiles at every zoom from 5."""
    latitude = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * 11 / 32))))
    centre = converter("EPSG:4326", crs)(np.array([[11.25, latitude]]))[0]
    reach = 0.1 if crs == "EPSG:4326" else 8000
    nodes = [
        {"id": n, "x": centre[0] + k * reach, "y": centre[1]} for n, k in (("W", -1), ("E", 1))
    ]
    run, (address, asked) = solved(models.two_way(nodes=nodes, crs=crs)), tile_server
    write_report(
        run, path := tmp_path / "p.html", options=MapOptions(tiles=address, tiles_credit="© <Mock>")
    )
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(path.as_uri(), wait_until="networkidle")
        picture = Image.open(io.BytesIO(page.locator(".view").screenshot())).convert("RGB")
        assert "Basemap: © <Mock>" in page.inner_text("figcaption")
    x, y = picture.width // 2, picture.height // 2
    around = [picture.getpixel((x + across, y + down)) for down in (-70, 70) for across in (-8, 8)]
    assert asked and [red > green for red, green, _ in around] == [True, False, False, True]


@pytest.mark.parametrize(
    "options", ["--tiles http://h/{z}/{x}/{y}", "--tiles file:///{z}/{x}/{y} --tiles-credit x"]
)
def test_a_basemap_needs_a_web_address_and_a_credit(run, options):
    status, _, err = run(f"report r {options}")
    assert status == 2 and "--tiles" in err


def test_turning_flows_are_those_of_the_most_likely_routes(run):
    """60 and 30 arrive, and each splits 2 to 1 between the two roads that leave."""
    links = [road(1, "A", "J", 1), road(2, "B", "J", 1), road(3, "J", "Z", 1, 0.1, name="Wide")]
    links += [road(4, "J", "Z", 1, 0.2, name="Thin")]
    model = {"links": links, "demand": [trips("A", "Z", 60), trips("B", "Z", 30)]}
    run("solve m.json --out r --no-report", m=model)
    assert run("report r --junction J").status == 0
    words = " ".join(
        re.sub("<[^>]*>", " ", Path("r/report.html").read_text(encoding="utf-8")).split()
    )
    assert "To Wide To Thin All node A 40 20 60 node B 20 10 30" in words
    assert "no node 'K'" in run("report r --junction K").err
    assert "No traffic can pass" in run("report r --junction A").err


def test_a_line_that_just_misses_its_nodes_gets_no_hooks():
    model = models.two_way()
    model["links"][0]["geometry"] = [[1e-4, 2e-4], [5, 1], [10, -1e-4]]
    shapes = shapes_of(from_document(model))
    assert shapes.points[: shapes.start[1]].tolist() == [0, 5 + 1j, 10]
