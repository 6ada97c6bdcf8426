"""A file that cannot be built from ends with status 2, its remedy, and nothing written."""

import bz2
import gzip
import json
import socket
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import osmium
import pytest
import shapely

import trafficeq
from tests.building.layers import write_layer
from tests.building.maps import grid, osm
from trafficeq.base import limits

XML = osm(*grid(6)).encode()


@pytest.fixture
def refusal(run):
    def refuse(arguments):
        before = set(Path().iterdir())
        status, _, errors = run(f"build {arguments} out.json")
        assert status == 2 and set(Path().iterdir()) == before
        return errors

    return refuse


def street_map(suffix):
    path = Path(f"m{suffix}")
    if suffix == ".osm.pbf":
        with osmium.SimpleWriter(str(path)) as writer:
            for each in osmium.FileProcessor(osmium.io.FileBuffer(XML, "osm")):
                writer.add(each)
    else:
        path.write_bytes(
            {".osm.gz": gzip.compress, ".osm.bz2": bz2.compress}.get(suffix, bytes)(XML)
        )
    return path


@pytest.mark.parametrize("suffix", [".osm", ".osm.gz", ".osm.bz2", ".osm.pbf"])
def test_a_street_map_builds_when_whole_and_not_when_cut_short(refusal, suffix):
    path = street_map(suffix)
    assert len(trafficeq.build(path).links) == 120
    path.write_bytes(path.read_bytes()[:-20])
    assert "cut short" in refusal(path) and "Download or export it again" in refusal(path)


@pytest.mark.parametrize("suffix", [".osm.gz", ".osm.bz2", ".osm.pbf", ".zip"])
def test_the_limit_on_size_holds_for_what_a_file_unpacks_to(refusal, monkeypatch, suffix):
    if suffix == ".zip":
        with zipfile.ZipFile(path := Path("m.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("project_database.sqlite", bytes(10_000))
    else:
        path = street_map(suffix)
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size)
    assert "unpacks to more than the limit" in refusal(path)


@pytest.mark.parametrize("entity", ['"aaaaaaaa"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_refused(refusal, entity):
    Path("other.txt").write_text("private")
    head = f"<!DOCTYPE osm [<!ENTITY a {entity}>]><osm".encode()
    Path("m.osm").write_bytes(XML.replace(b"<osm", head).replace(b"residential", b"&a;", 1))
    assert "declares XML entities" in refusal("m.osm")


def test_a_source_with_no_roads(refusal):
    Path("m.osm").write_bytes(XML.replace(b"residential", b"footway"))
    assert "no roads for cars, only footway (60)" in refusal("m.osm")
    assert "Its roads lie within 10.0009," in refusal(f"{street_map('.osm')} --box 0,10,1,11")
    write_layer(Path("p.gpkg"), [shapely.Point(500_000, 0)])
    assert "no roads: its rows are not a line (1)" in refusal("p.gpkg")


def test_one_of_several_layers_must_be_named(refusal):
    for layer in ("roads", "rails"):
        write_layer(Path("t.gpkg"), layer=layer, dir=[int(layer == "roads")] * 3)
    assert "t.gpkg#LAYER" in refusal("t.gpkg") and "roads, rails" in refusal("t.gpkg")
    assert "did you mean 'roads'" in refusal("t.gpkg#road")
    assert len(trafficeq.build("t.gpkg#roads").links) == 3


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_a_layer_with_no_coordinate_system_needs_the_option(refusal, suffix):
    path = write_layer(Path(f"r{suffix}"), crs=None)
    assert "no coordinate system" in refusal(path) and "--crs" in refusal(path)
    assert "outside the coordinate system" in refusal(f"{path} --crs EPSG:4326")
    assert trafficeq.build(path, crs="EPSG:32633").crs == "EPSG:32633"


@pytest.mark.parametrize("name", ["r.shp", "r.dbf", "r.shx", "r.gpkg", "r.geojson"])
def test_a_layer_that_is_cut_short(refusal, name):
    source = write_layer(Path(name.replace("dbf", "shp").replace("shx", "shp")), dir=[1] * 3)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: len(whole) * 9 // 10])
    assert ("ends too early" if "json" in name else "cut short") in refusal(source)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".vrt"])
def test_a_file_that_only_points_to_another_is_not_followed(refusal, suffix):
    other = write_layer(Path("other.gpkg").absolute())
    Path(f"r{suffix}").write_text(
        f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    assert f"r{suffix}" in refusal(f"r{suffix}")


def test_a_virtual_table_is_not_opened(refusal):
    with closing(sqlite3.connect(write_layer(Path("r.gpkg")))) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        sql = "CREATE VIRTUAL TABLE v USING VirtualOGR('other.csv')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
    assert "the virtual table 'v'" in refusal("r.gpkg")


def test_a_link_to_a_coordinate_system_is_not_fetched(refusal):
    with socket.create_server(("127.0.0.1", 0)) as server:
        document = json.loads(write_layer(Path("r.geojson")).read_text())
        address = f"http://127.0.0.1:{server.getsockname()[1]}/crs"
        document["crs"] = {"type": "link", "properties": {"href": address, "type": "proj4"}}
        Path("r.geojson").write_text(json.dumps(document))
        assert "--crs" in refusal("r.geojson")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    "options, words",
    [
        ("--auto-zones 0", "2 or more"),
        ("--auto-zones 99", "Ask for fewer"),
        ("--auto-zones 2 --zones z.csv", "Choose one"),
        ("--field speed=V", "free_speed"),
        ("--field type", "NAME=COLUMN"),
        ("--crs Mars", "no known coordinate system"),
        ("--box 1,1,0,0", "four numbers"),
    ],
)
def test_bad_options(refusal, options, words):
    assert words in refusal(f"{street_map('.osm')} {options}")


def test_a_build_never_replaces_its_own_input(refusal):
    Path("out_links.csv").write_text(text := "from,to,length (km)\n1,2,3\n")
    assert "is an input of this run" in refusal("out_links.csv")
    assert Path("out_links.csv").read_text() == text


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("m.osm", "osmium extract"), ("m.osm.pbf", "osmium extract"), ("m.gpkg", "in a GIS")],
)
def test_the_remedy_for_a_file_over_the_limit_suits_its_kind(refusal, monkeypatch, name, remedy):
    Path(name).write_bytes(bytes(200))
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert remedy in (message := refusal(Path(name))) and "OMX" not in message
