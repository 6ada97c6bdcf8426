import json

import pytest

from tests.formats.samples import refusal
from trafficeq.tables.geojson import outlines_in, read_geojson_text

LINE = {"type": "LineString", "coordinates": [[0, 1], [2, 3]]}


def read_outlines(path, crs):
    return outlines_in(read_geojson_text(path), path, crs)


def collection(*shapes):
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_a_feature_without_a_geometry_is_passed_over(tmp_path):
    (tmp_path / "b.geojson").write_text(collection(None, LINE))
    areas, lines = read_outlines(tmp_path / "b.geojson", None)
    assert areas == [] and [line.tolist() for line in lines] == [[1j, 2 + 3j]]


@pytest.mark.parametrize("text", ["[1]", "{", collection({"type": "Blob"})], ids=range(3))
def test_other_faults_are_still_refused(tmp_path, text):
    (tmp_path / "b.geojson").write_text(text)
    assert "is not GeoJSON" in refusal(read_outlines, tmp_path / "b.geojson", None)
