"""Any value in any place of a study's file is read, or refused in words."""

import json

import numpy as np
import pytest

import trafficeq
from tests.formats.test_properties import ODD_VALUES, slots
from tests.studies.models import ESTATE, link, pair, rat_run, scenario
from trafficeq.formats.options import ReadOptions
from trafficeq.formats.programme import read_programme

WHERE = {"area": ESTATE, "crossing": "inbound"}
ENDS = [{"zone": "S", "origins": 7, "destinations": 0, "class": "car"}]
SITE = {"name": "n", "node": "q", "arrivals": 1, "departures": 2, "class": "car", "like": ["H"]}
RESPONSE = {"destination": {"car": 0.1}, "mode": 0.5, "car_share": 0.8}
SCENARIO = scenario(
    {"action": "limit", "where": WHERE, "values": {"free_speed": 30}},
    {"action": "bar", "links": ["p>q"], "classes": ["truck"]},
    {"action": "add_demand", "demand": [pair("E", "W", 1, **{"class": "car"})]},
    {"action": "grow_demand", "trip_ends": ENDS},
    {"action": "add_development", **SITE},
    response=RESPONSE,
)
PROGRAMME = {
    "base": "base.json",
    "prices": [{"name": "p", "where": WHERE, "min": 0, "max": 1}],
    "schemes": [
        {"scenario": "close.json", "cost": 1, "group": "g"},
        {"name": "b", "cost": 1, "changes": [{"action": "add", "links": [link(9, "w", "e", 3)]}]},
    ],
    "budget": 2,
    "aim": "revenue",
    "response": RESPONSE,
}


@pytest.mark.parametrize(
    ("written", "read"),
    [(SCENARIO, trafficeq.load), (PROGRAMME, lambda path: read_programme(path, ReadOptions()))],
)
def test_it_is_read_or_refused(tmp_path, written, read, share=0.1):
    base = rat_run() | {"classes": [{"name": "car"}, {"name": "truck"}]}
    closing = scenario({"action": "close", "where": {"name": "nw ne"}})
    for name, document in (("base", base), ("close", closing)):
        (tmp_path / f"{name}.json").write_text(json.dumps(document))
    document, path = json.loads(json.dumps(written)), tmp_path / "odd.json"
    random, refused = np.random.default_rng(0), []
    for holder, key in list(slots(document)):
        kept = holder[key]
        for holder[key] in (value for value in ODD_VALUES if random.random() < share):
            path.write_text(json.dumps(document))
            try:
                read(path)
                refused.append(False)
            except trafficeq.InputError:
                refused.append(True)
        holder[key] = kept
    assert 0 < sum(refused) < len(refused)
