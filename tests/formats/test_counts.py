"""Counts as they are published."""

import io

import pandas as pd
import pyproj
import pytest

import trafficeq
from trafficeq import InputError
from trafficeq.demand.calibration.roads import roads_of
from trafficeq.formats.counts.clock import clock_time
from trafficeq.formats.counts.directions import BOTH, heading_of
from trafficeq.formats.counts.read import read_counts
from trafficeq.formats.observation_options import ObservationOptions

EAST, NORTH = 500_000, 5_700_000
PLACES = {"W": (0, 0), "C": (1000, 0), "E": (2000, 0), "N": (1000, 1000)}
# A dual carriageway, and a one-way street of another name beside it.
PLACES |= {"a": (0, -500), "b": (2000, -500), "c": (2000, -530), "d": (0, -530)}
PLACES |= {"p": (2000, -1000), "q": (0, -1000), "r": (0, -1060), "s": (2000, -1060)}
NAMES = {"ab": "A1 East", "cd": "A1 West", "pq": "Mill Lane", "rs": "Back Lane"}


def town(**more):
    ids = ["WC", "CW", "CE", "EC", "CN", "NC", *NAMES]
    return trafficeq.load(
        {
            "crs": "EPSG:32630",
            "nodes": [{"id": k, "x": EAST + x, "y": NORTH + y} for k, (x, y) in PLACES.items()],
            "links": [
                {"id": k, "from": k[0], "to": k[1], "free_flow_time": 1, "capacity": 900}
                | {"name": NAMES.get(k, "")}
                for k in ids
            ],
            "demand": [{"origin": "W", "destination": "E", "trips": 300}],
        }
        | more
    )


@pytest.fixture
def read(tmp_path):
    def counts(text, network=None, **options):
        (path := tmp_path / "c.csv").write_text(text, encoding="utf-8")
        found, warnings = read_counts(
            path, network or town(), ObservationOptions(counts=path, **options)
        )
        return dict(zip(found.label, found.count, strict=True)), " ".join(warnings)

    return counts


def at(*rows):
    lines = (f"{EAST + x},{NORTH + y},{way},{10 * k}\n" for k, (x, y, way) in enumerate(rows, 1))
    return "x,y,direction,count\n" + "".join(lines)


@pytest.mark.parametrize(
    ("row", "label"),
    [
        ((500, 8, "E"), "WC"),
        ((500, 8, "westbound"), "CW"),
        ((1500, -20, "275"), "EC"),
        ((1005, 600, "SB"), "NC"),
        ((1005, 600, "Both"), "CN + NC"),
        ((900, -505, "W"), "cd"),
        ((900, -515, "two-way"), "ab + cd"),
        ((900, -1002, "both"), "pq"),
        ((900, -1002, ""), "pq"),
    ],
)
def test_a_place_and_a_direction_give_the_links(read, row, label):
    assert read(at(row)) == ({label: 10}, "")


@pytest.mark.parametrize("crs", [27700, "EPSG:27700"])
def test_places_in_another_system(read, crs):
    grid = pyproj.Transformer.from_crs(32630, 27700, always_xy=True)
    x, y = grid.transform(EAST + 1005, NORTH + 600)
    text = f"Easting,Northing,lon,lat,direction,count\n{x:.0f},{y:.0f},0,0,SB,10"

    assert read(text, count_crs=crs) == ({"NC": 10}, "")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((500, 400, "E"), "it is 400 m from the nearest road"),
        ((500, 5, "N"), "no road runs that way"),
        ((500, 5, ""), "it has no direction"),
        ((1001, 4, "E"), "could be on link CE or on link WC"),
        ((993, 1, "E"), "could be on link WC or on link CE"),
        ((1002, 40, "E"), "it lies on link CN"),
    ],
)
def test_a_doubtful_match_is_named_and_left_out(read, row, words):
    counts, warnings = read(at((500, 0, "W"), row))
    assert counts == {"CW": 10} and "c.csv line 3" in warnings and words in warnings


@pytest.mark.parametrize(
    ("y", "road", "counts"),
    [
        (-1030, "", {}),
        (-1030, "back lane", {"rs": 10}),
        (-1025, "Back Lane", {"rs": 10}),
        (-1030, "High Street", {}),
        (-1012, "Back Lane", {"pq": 10}),
    ],
)
def test_a_road_s_name_chooses_only_between_roads_that_are_about_as_near(read, y, road, counts):
    rows = f"{EAST + 500},{NORTH},W,,5\n{EAST + 900},{NORTH + y},both,{road},10\n"
    assert read("x,y,direction,Street name,count\n" + rows)[0] == {"CW": 5} | counts


def test_a_published_table_with_its_own_names_ids_and_degrees(read):
    lon, lat = pyproj.Transformer.from_crs(32630, 4326, always_xy=True).transform(EAST + 500, NORTH)
    head = "id,Count_point_id,county,easting,northing,Longitude,Latitude,Direction_of_travel,hour,"
    rows = [
        f"{k},S7,Kent,1,2,{lon},{lat},{way},{hour},{day},{count}"
        for k, (way, hour, day, count) in enumerate(
            (way, hour, day, hour * scale + extra)
            for way, scale in (("E", 10), ("W", 20))
            for hour in (7, 8, 9)
            for day, extra in (("2024-03-05", 0), ("2024-03-06", 4))
        )
    ]
    text = "\n".join([head + "count_date,All motor vehicles", *rows])
    options = {"count_field": {"count": "All motor vehicles"}, "count_window": "08:00-09:00"}
    counts, warnings = read(text, **options)
    assert counts == {"S7: WC": 82, "S7: CW": 162} and "placed by their coordinates" in warnings
    with pytest.raises(InputError, match="--count-field count=COLUMN"):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("link_id,direction,count\nWC,both,600\nab,both,9", {}, {"CW + WC": 600, "ab + cd": 9}),
        ("link_id,count\nWC;CW,600\nCE; EC;CN,5", {}, {"CW + WC": 600, "CE + CN + EC": 5}),
        (
            "link_id,AADT,flow\nWC,6000,1",
            {"count_field": {"count": "AADT", "direction": "both"}, "count_factor": 0.1},
            {"CW + WC": 600},
        ),
        ("link_id,direction,count\nWC,both,600\nCW,both,600", {}, {"CW + WC": 600}),
        ("link_id,date,count\nWC,5 March,90\nWC,6 March,110", {}, {"WC": 100}),
        ("link_id,time,count\nWC,8:00,40\nWC,8:30,60", {}, {"WC": 100}),
        ("link_id,time,count (veh/h)\nWC,8:00,40\nWC,8:30,60", {}, {"WC": 50}),
        (
            "link_id,time,count\nWC,2330,4\nWC,0,6\nWC,30,9",
            {"count_window": "23:30-00:30"},
            {"WC": 10},
        ),
        (
            "link_id,7:00-8:00 AM,8:00-9:00 AM,8:00-9:00 PM\nWC,1,2,4\nCW,8,16,32",
            {"count_window": "08:00-09:00"},
            {"WC": 2, "CW": 16},
        ),
    ],
)
def test_rows_become_counts_of_the_period(read, text, options, expected):
    assert read(text, **options) == (expected, "")


QUARTERS = "link_id,time,count\n" + "".join(
    f"WC,{7 + k // 4}:{15 * (k % 4):02},{10 * (1 + k // 4)}\n" for k in range(8)
)


@pytest.mark.parametrize(
    ("text", "options", "count", "words"),
    [
        (QUARTERS, {}, 60, "run from 07:00 to 09:00, and their mean was taken"),
        (QUARTERS, {"count_window": "07:00-09:00"}, 120, "add --count-factor 0.5"),
        (QUARTERS, {"count_window": "08:15-09:15"}, 80, "has 45 of 60 min"),
        (QUARTERS + "CW,6:00,5", {"count_window": "08:00-09:00"}, 80, "no count in the --count-w"),
        ("link_id,time,count\nWC,AM,4\nWC,PM,6", {}, 10, "not a time of day"),
        ("link_id,date,count\nWC,2024-03-08,4\nWC,2024-03-09,6", {}, 5, "Saturdays or Sundays"),
        ("link_id,direction,count\nWC,E,4\nWC,W,6", {}, 4, "the way back is link CW"),
        ("link_id,direction,count\nWC,inbound,4", {}, 4, "direction was not understood"),
        ("link_id,time,count\nWC,7:00,10\nWC,17:00,6", {}, 8, "line 2 was taken for 60 minutes"),
        (
            "link_id,date,count\nWC,Mon,40\nWC,Tue,0",
            {},
            20,
            "no traffic at all is in a site's mean",
        ),
        (QUARTERS + "CW,6:00,5\nCW,6:30,5", {"count_window": "08:00-09:00"}, 80, "for 30 minutes"),
        ("link_id,item,county,count\nWC,1,Kent,4", {}, 4, "not used: 'item', 'county'"),
    ],
)
def test_a_choice_that_was_made_is_told(read, text, options, count, words):
    counts, warnings = read(text, **options)
    assert counts == {"WC": count} and words in warnings


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (at((500, 0, "uphill")), {}, "Unknown direction: c.csv line 2 has 'uphill'. Write a bear"),
        (at((500, 0, "400")), {}, "Unknown direction"),
        (at((500, 900, "E")), {}, "it is 500 m from the nearest road"),
        (at((500, 0, "")), {}, "add --count-field direction=both"),
        (at((500, 0, "E"), (9, 0, "E")).replace("x,y", "y,x"), {}, "seem to be swapped"),
        ("x,y,direction,count\n-2.99,51.45,E,1\n-2.98,51.46,E,1", {}, "name the columns lon and"),
        (at((500, 9e5, "E"), (0, 9e5, "E")), {}, "name the system of x and y with --count-crs"),
        (at((500, 0, "E")), {"count_crs": "grid"}, "--count-crs is 'grid', which cannot be"),
        (at((500, 0, "E")), {"count_crs": "4326"}, "A place lies outside EPSG:4326: c.csv line 2"),
        ("x,y,direction,count\n,186000,E,1", {"count_crs": "27700"}, "'x' is missing"),
        ("link_id,count\nWC,1", {"count_crs": "27700"}, "x and y, which c.csv lacks"),
        ("link_id,count\nWC;XY,1", {}, "has link_id 'XY'"),
        (QUARTERS, {"count_window": "08:10-09:10"}, "cuts an interval in two"),
        (QUARTERS, {"count_window": "17:00-18:00"}, "run from 07:00 to 09:00"),
        (QUARTERS, {"count_window": "morning"}, "as in 08:00-09:00"),
        (QUARTERS + "WC,8:00-9:00,80", {}, "c.csv line 10 overlaps c.csv line 6"),
        (QUARTERS + "WC,noon,4", {"count_window": "08:00-09:00"}, "line 10 has 'noon'"),
        ("link_id,count\nWC,1", {"count_window": "08:00-09:00"}, "c.csv has none"),
        ("link_id,count\nWC,1", {"count_field": {"count": "AADT"}}, "has no such column"),
        ("link_id,count\nWC,1", {"count_field": {"cuont": "count"}}, "did you mean 'count'"),
        ("link_id,count\nWC,1", {"count_factor": 0}, "--count-factor is 0"),
    ],
)
def test_a_refusal_names_the_place_and_the_remedy(read, text, options, words):
    with pytest.raises(InputError) as refusal:
        read(text, **options)
    assert words in str(refusal.value)


def test_directions_and_times_as_people_write_them():
    ways = {
        "N": 0,
        "nb": 0,
        "North-East": 45,
        "S bound": 180,
        "WSW": 247.5,
        "90°": 90,
        "12,5": 12.5,
    }
    assert {text: heading_of(text).bearing for text in ways} == ways
    assert {heading_of(each) for each in ("C", "N/S", "2-way", "Both directions")} == {BOTH}
    times = {"8": 480, "0815": 495, "08:15:00": 495, "12:15 AM": 15, "11:00-12:00PM": 660}
    times |= {"2024-03-05T17:45:00-05:00": 1065, "5/3/2024 5:45 pm": 1065, "8h15": 495}
    assert {text: clock_time(text).start for text in times} == times
    assert not any(map(clock_time, ("25:00", "8:75", "0.34", "peak")))


def test_a_screenline_counts_no_vehicle_twice():
    table = pd.read_csv(io.StringIO("link_id,count,screenline\nWC,5,a\nWC;CW,9,a\nCN,2,a"))
    counts, warnings = read_counts(table, town())
    assert counts.screenlines["a"].tolist() == [1, 2] and "also a part of it" in warnings[0]


def test_both_carriageways_are_one_road_and_a_street_beside_them_is_another():
    table = pd.read_csv(io.StringIO("link_id,count\nab,1\ncd,2\npq,3\nrs,4\nWC,5\nCW,6\nCE,7"))
    road = roads_of(network := town(), read_counts(table, network)[0]).tolist()
    assert road[0] == road[1] and road[4] == road[5] and len(set(road)) == 5
