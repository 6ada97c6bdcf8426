import json
import math

import pytest

from tests.reporting import models
from tests.reporting.models import closing, example, road, solved, two_way
from trafficeq.results.geojson import write_geojson


@pytest.fixture
def written(tmp_path):
    def write(solution):
        note = write_geojson(solution, tmp_path / "links.geojson")
        text = (tmp_path / "links.geojson").read_text(encoding="utf-8")
        return json.loads(text, parse_constant=pytest.fail)["features"], note

    return write


def test_web_mercator_becomes_longitude_then_latitude(written):
    radius, bend = 6378137, [1_000_000, 7_000_000]
    ends = [[999_000, 7_000_500], [1_001_000, 7_000_500]]
    nodes = [{"id": name, "x": x, "y": y} for name, (x, y) in zip("WE", ends, strict=True)]
    links = [road(1, "W", "E", geometry=[ends[0], bend, ends[1]]), road(2, "E", "W")]
    features, note = written(solved(two_way(nodes=nodes, links=links, crs="EPSG:3857")))
    expected = math.degrees(bend[0] / radius), math.degrees(math.atan(math.sinh(bend[1] / radius)))
    curved, straight = (feature["geometry"]["coordinates"] for feature in features)
    assert curved[1] == pytest.approx(expected, abs=1e-7)
    assert straight == [curved[2], curved[0]]
    assert note == ""


def test_an_unknown_coordinate_system_is_kept_and_told(written):
    features, note = written(solved(two_way()))
    assert features[0]["geometry"]["coordinates"] == [[0, 0], [10, 0]]
    assert "names no coordinate system" in note


def test_links_without_coordinates_have_no_geometry(written):
    document = two_way(crs="EPSG:4326")
    document["nodes"].append({"id": "nowhere"})
    document["links"].append(road("lost", "E", "nowhere"))
    features, note = written(solved(document))
    assert [feature["geometry"] is None for feature in features] == [False, False, True]
    assert "such as link lost" in note


def test_names_come_back_unchanged_from_a_model_without_coordinates(written):
    features, note = written(solved(models.awkward()))
    assert [feature["properties"]["name"] for feature in features] == models.AWKWARD[:-1]
    assert "no coordinates" in note


def test_a_closed_link_has_no_flow_and_a_null_time(written):
    features, _ = written(closing(example("braess"), 3).scenario)
    flows = [feature["properties"]["flow"] for feature in features]
    assert flows == pytest.approx([3, 3, 3, 0, 3])
    assert features[3]["properties"]["time"] is None


def test_any_column_name_and_any_text_come_back_over_many_batches(written, monkeypatch):
    monkeypatch.setattr("trafficeq.results.geojson.FEATURES_AT_A_TIME", 1)
    name, texts = '% of "%b", heavy', ['a,"%s"', "b"]
    ends = zip((1, 2), ("WE", "EW"), texts, strict=True)
    links = [road(k, *pair, **{f"extra.{name}": text}) for k, pair, text in ends]
    features, _ = written(solved(two_way(links=links)))
    assert [feature["properties"][name] for feature in features] == texts
