"""Small models to read, and ways to compare what comes back."""

import copy
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

from tests.conftest import ROOT
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.base.errors import InputError

V1 = ROOT / "tests" / "fixtures" / "v1" / "model"

NET = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 5
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t1000\t1.5\t2\t0.15\t4\t50\t0\t1\t;
\t3\t4\t800\t2\t3.25\t0.5\t2\t50\t0\t1\t;
\t4\t2\t1000\t1\t1\t0.15\t4\t50\t0\t1\t;
\t1\t4\t400\t4\t6\t0.15\t4\t30\t0\t0\t;
\t2\t1\t900\t5\t7\t0.15\t4\t50\t0\t1\t;
"""
TRIPS = """<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 1250.5
<END OF METADATA>

Origin 1
    1 : 0.0;    2 : 1200.5;
Origin 2
    1 : 50;
"""
GMNS = {
    "node.csv": (
        "node_id,x_coord,y_coord,zone_id\n"
        "1,4.351,50.84,1\n2,4.393,50.84,2\n3,4.365,50.84,\n4,4.379,50.84,\n5,4.372,50.845,\n"
    ),
    "link.csv": (
        "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,allowed_uses\n"
        "a,1,3,true,1,60,2,900,\nb,3,4,true,1,30,1,600,\nc,4,2,true,1,60,2,900,\n"
        "d,3,5,true,0.75,45,1,600,\ne,5,4,true,0.75,45,1,600,\n"
    ),
    "config.csv": "dataset_name,long_length,speed,crs\ntown,kilometer,kph,4326\n",
    "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,1000\n",
}


def road(link_id, tail, head, **more):
    return {"id": link_id, "from": tail, "to": head, "free_flow_time": 2, "capacity": 100, **more}


def triangle(**more):
    links = [road(1, "A", "B"), road(2, "B", "C"), road(3, "A", "C", free_flow_time=5)]
    demand = [{"origin": "A", "destination": "C", "trips": 150}]
    return copy.deepcopy({"links": links, "demand": demand, **more})


def write_files(folder, files):
    for name, content in files.items():
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def refusal(read, *arguments):
    with pytest.raises(InputError) as caught:
        read(*arguments)
    return str(caught.value)


def warnings_of(network):
    return "\n".join(network.warnings)


def pairs_of(network):
    demand, ids = network.demand, network.nodes.id
    keys = zip(ids[demand.origin], ids[demand.destination], strict=True)
    return dict(zip(keys, demand.trips.tolist(), strict=True))


def solved(network, **settings):
    solution = solve(network, Settings(**{"gap": 1e-12, **settings}))
    assert solution.convergence.converged
    return solution


def assert_same(first, second, name="network"):
    """Equal to the last bit, but for the account of the reading itself."""
    if is_dataclass(first):
        for each in fields(first):
            if each.name not in ("warnings", "reading_doubts", "inputs"):
                pair = getattr(first, each.name), getattr(second, each.name)
                assert_same(*pair, f"{name}.{each.name}")
    elif name.endswith("geometry"):
        assert [np.asarray(g).tolist() for g in first] == [np.asarray(g).tolist() for g in second]
    else:
        np.testing.assert_equal(second, first, err_msg=name)
