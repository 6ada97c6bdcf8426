"""Junctions and queues on maps and pages, in the terminal and in Python."""

import html
import re
from pathlib import Path

import numpy as np
import pytest

import trafficeq
from trafficeq.analysis.comparison import compare
from trafficeq.reporting.maps.flows import flow_map
from trafficeq.reporting.maps.junction_map import junction_change_map, junction_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import turning_chart, verdict
from trafficeq.reporting.pages.comparison_page import write_comparison
from trafficeq.reporting.pages.junction_sheet import junction_sheets
from trafficeq.reporting.pages.report import write_report
from trafficeq.workflows.routes import turning_changes, turning_flows

SIDE = "</script><b>$Side$"
PLACES = {"J": (0, 0), "W": (-300, 0), "E": (300, 0), "S": (0, -300)}
TRIPS = {"WE": 400, "EW": 400, "SE": 100, "SW": 260, "ES": 120, "WS": 80}
STOP = {"node": "J", "control": "stop", "major": ["WJ", "EJ"]}


def link(ends, **fields):
    name = SIDE if "S" in ends else "Main"
    fields = {"free_flow_time": 0.4, "capacity": 1800, "length": 0.3, "name": name} | fields
    return {"id": ends, "from": ends[0], "to": ends[1], **fields}


def tee(*junctions, places=PLACES, links=("WJ", "JW", "EJ", "JE", "SJ", "JS"), **keys):
    """At a stop sign, the side road's 360 vehicles are more than it can pass."""
    return {
        "version": 3,
        "units": {"time": "min", "length": "km"},
        "nodes": [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()],
        "links": list(map(link, links)),
        "demand": [{"origin": a, "destination": b, "trips": n} for (a, b), n in TRIPS.items()],
        **({"junctions": list(junctions)} if junctions else {}),
        **keys,
    }


def solved(model):
    return trafficeq.solve(trafficeq.load(model))


def words_of(path):
    page = Path(path).read_text(encoding="utf-8")
    page = re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(page).split())


@pytest.fixture(scope="module")
def stop():
    return solved(tee(STOP, queues=True))


@pytest.fixture(scope="module")
def signal():
    return solved(tee({"node": "J", "control": "signal"}, queues=True))


@pytest.fixture(scope="module")
def plain():
    return solved(tee())


def test_a_results_folder_has_the_map_the_tables_and_a_layer(run):
    from pyogrio import read_info

    status, out, _ = run("solve m.json --out r", m=tee(STOP, queues=True, crs="EPSG:3857"))
    assert status == 0 and "The junction fails" in out and "Delay" not in out
    assert out.index("Time lost") < out.index("104 vehicles") < out.index("Vehicle")
    assert Path("r/junction_map.png").exists()
    assert read_info("r/results.gpkg", layer="junctions")["features"] == 1
    page = words_of("r/report.html")
    assert f"Main / {SIDE} J stop F 1,360 1.40" in page
    assert f"on {SIDE} (south) 104 " in page and "does not hold up" in page
    assert f"{SIDE} (south) left, right minor 1 360 256 1.40" in page
    result = trafficeq.open_results("r")
    for name in ("junctions", "queues"):
        headings = Path(f"r/{name}.csv").read_text(encoding="utf-8-sig").splitlines()[0]
        assert headings.split(",") == list(getattr(result, name))


def test_a_model_without_junctions_has_empty_tables(plain, stop):
    assert plain.junctions.empty and plain.queues.empty
    assert list(plain.junctions) == [each for each in stop.junctions if each != "demand"]
    assert trafficeq.compare(plain, plain).junctions.empty


def test_an_arm_is_coloured_by_its_lanes_and_its_wait(stop):
    def label(colour):
        colouring = flow_map(stop._solution, MapOptions(colour=colour)).colouring
        return colouring.swatches[colouring.swatch[4]].label

    assert stop.links.vc_ratio[4] == pytest.approx(0.2)
    assert (label("auto"), label("delay")) == ("1.2 and over", "500 and over")


def test_a_queue_is_drawn_without_junctions():
    model = tee(queues=True)
    model["links"][5]["capacity"] = 170  # of the 200 that want it, 12 from the west are left
    overlay = junction_map(solved(model)._solution, MapOptions()).overlay
    (heads,), (trail,) = overlay.badges, overlay.trails
    assert heads.places.tolist() == [0]
    assert trail.covered == pytest.approx({0: 12 * 6.5 / 300, 2: 18 * 6.5 / 300})


@pytest.mark.parametrize(("side", "kerb"), [("right", 1), ("left", -1)])
def test_maps_and_diagrams_follow_the_models_side(side, kerb, monkeypatch):
    run, figures = solved(tee(STOP, driving_side=side))._solution, {}
    assert flow_map(run).side == kerb
    assert flow_map(run, MapOptions(driving_side="right")).side == 1
    monkeypatch.setattr(turning_chart, "_figure", lambda *a: figures.update({round(a[3]): a[1]}))
    junction_sheets([(run, *turning_flows(run, ["J"]))], MapOptions())
    # From the south, those who go east wait to the east of those who go west.
    assert figures[100].imag < 0 and figures[100].real > figures[260].real
    assert np.sign(figures[100].real) == np.sign(figures[260].real) == kerb
    assert figures[120].real > 0 > figures[80].real


@pytest.mark.parametrize("degrees", [(0, 10, 180), (0, 90, 88, 200), (0, 5, 10, 15, 20, 25)])
def test_close_arms_are_parted_in_their_order(degrees):
    angles = turning_chart.spread(np.radians(degrees))
    assert np.diff(angles, append=angles[0] + 2 * np.pi).min() > np.radians(59.9)


def test_any_node_stands_for_its_junction():
    links = ("WJ", "JW", "JK", "KJ", "EK", "KE", "SJ", "JS")
    junction = {"node": "J", "other_nodes": ["K"], "control": "signal"}
    run = solved(tee(junction, places=PLACES | {"K": (20, 0)}, links=links))._solution
    (found,), ids = turning_flows(run, ["K", "J"]), run.network.links.id
    flows = {
        ids[a][0] + ids[b][1]: found.flow[i, j]
        for i, a in enumerate(found.arriving)
        for j, b in enumerate(found.leaving)
        if found.flow[i, j]
    }
    assert flows == pytest.approx(TRIPS)


def test_a_comparison_leads_with_the_junctions(run, stop, signal):
    stop.save("a", report=False)
    signal.save("b", report=False)
    assert "no node 'K'" in run("compare a b --out c --junction K").err
    status, out, _ = run("compare a b --out c --junction J")
    assert status == 0 and out.splitlines()[0].endswith("1 junction is relieved.")
    page = words_of("c/comparison.html")
    assert page.index(f"1 junction is relieved: Main / {SIDE}.") < page.index("Travellers gain")
    assert "Lanes before" in page and "Signal timings after" in page
    assert Path("c/junction_map_b.png").exists()
    changes = trafficeq.compare(signal, stop)
    assert changes.junctions.scenario_level.tolist() == ["F"]
    with pytest.raises(trafficeq.InputError, match="no node 'K'"):
        changes.save("d", junction="K")


@pytest.mark.parametrize("is_added", [True, False])
def test_either_run_may_lack_junctions(is_added, plain, stop, tmp_path):
    runs = [plain._solution, stop._solution][:: 1 if is_added else -1]
    found, said = compare(*runs), "newly fails" if is_added else "is relieved"
    write_comparison([found], tmp_path / "c.html", junctions=[turning_changes(found, ())])
    page = words_of(tmp_path / "c.html")
    assert said in page and f"Turning flows {'before' if is_added else 'after'} From" in page
    ring = junction_change_map(found, MapOptions()).overlay.badges[0]
    assert ring.label == ("Worse level" if is_added else "Better level")
    assert said in " ".join(verdict.headlines(found))


def test_pointing_at_a_junction_names_it(visit, stop):
    page = visit(write_report, stop._solution)
    view = page.locator(".map .view").nth(1)
    x, y = page.evaluate("import('pages/page.js').then(({maps}) => maps[1].scene.placeOf(0))")
    view.hover(position={"x": x, "y": y})
    assert f"Main / {SIDE}\nNode J, stop\nLevel F" in view.locator(".tip").inner_text()
