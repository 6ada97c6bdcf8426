"""A network file as the checker reads it, with its costs by the formulas of docs/model.md."""

import json
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.special import expit

UNITS_PER_HOUR = {"s": 3600, "min": 60, "h": 1}
ID_COLUMNS = (
    "id link_id from to from_link to_link origin destination class centroid_of allowed gives_way_to"
    " node other_nodes major copy_of"
)
COST_COLUMNS = ["alpha", "beta", "j", "theta", "b", "coefficients", "interactions", "gives_way_to"]


def read_csv(path):
    ids = dict.fromkeys(ID_COLUMNS.split(), str)
    return pd.read_csv(path, dtype=ids, encoding="utf-8-sig")


def as_list(value):
    if isinstance(value, str):
        return json.loads(value) if value.startswith("[") else value.split(";")
    return value if isinstance(value, list) else [value]


def cost_of(link):
    """A link's `cost` object, also where a CSV row spreads it over columns."""
    cost = link.get("cost", {})
    cost = {"type": cost} if isinstance(cost, str) else dict(cost)
    cost |= {key: link[key] for key in COST_COLUMNS if key in link}
    cost |= {key[5:]: value for key, value in link.items() if key.startswith("cost.")}
    cost["to"] = [str(each) for each in as_list(cost.get("to", cost.get("gives_way_to", [])))]
    if isinstance(text := cost.get("interactions"), str):
        pairs = (
            json.loads(text).items() if text[0] == "{" else (x.split(":") for x in text.split(";"))
        )
        cost["interactions"] = {key: float(weight) for key, weight in pairs}
    return cost


class Model:
    """A network file, with links as the vertices of the search graph and turns as its arcs."""

    def __init__(self, path):
        self.folder = Path(path).parent
        self.doc = doc = json.loads(Path(path).read_text())
        self.hours = doc.get("period_hours", 1)
        self.period = self.hours * UNITS_PER_HOUR[doc.get("units", {}).get("time", "min")]
        self.links = self._rows("links")
        self.ids = [str(link.get("id", k + 1)) for k, link in enumerate(self.links)]
        self.row = {name: k for k, name in enumerate(self.ids)}
        self.costs = [cost_of(link) for link in self.links]
        self.tail = [str(link["from"]) for link in self.links]
        self.head = [str(link["to"]) for link in self.links]
        self.toll, self.length = (
            np.array([link.get(key, 0.0) for link in self.links], float)
            for key in ("toll", "length")
        )
        self.preload, self.route_penalty = np.zeros((2, len(self.links)))
        if doc.get("version", 1) > 2:
            self.route_penalty += [link.get("route_penalty", 0) for link in self.links]
        if doc.get("version", 1) > 1:
            self.preload += [link.get("preload", 0) * self.hours for link in self.links]
            self.preload[[bool(link.get("closed")) for link in self.links]] = 0
            per_unit = {"m": 1e-3, "ft": 1 / 5280}.get(doc.get("units", {}).get("length"), 1)
            for link in self.links:
                if "free_speed" in link:
                    hours = link["length"] * per_unit / link["free_speed"]
                    link.setdefault("free_flow_time", hours * self.period / self.hours)
        self.road = defaultdict(list)  # by the id of any link of a road: the rows of them all
        for k, link in enumerate(self.links):
            self.road[link.get("copy_of", self.ids[k])].append(k)
        for rows in list(self.road.values()):
            self.road |= {self.ids[k]: rows for k in rows}
            self.preload[rows[1:]] = 0
        self.original = list(range(len(self.links)))
        for k, link in enumerate(self.links):
            self.original[k] = self.row.get(link.get("copy_of"), k)
        nodes = self._rows("nodes")
        self.points = {str(node["id"]): (node.get("x"), node.get("y")) for node in nodes}
        self.in_degrees = str(doc.get("crs")).upper() in ("EPSG:4326", "OGC:CRS84")
        self.keeps_left, self.queues = doc.get("driving_side") == "left", doc.get("queues", False)
        self.junctions = self._rows("junctions")
        self.centroids = {str(node["id"]) for node in nodes if not node.get("through", True)}
        self.node_of = {str(n["centroid_of"]): str(n["id"]) for n in nodes if "centroid_of" in n}
        shared = {key: doc.get(key, 0) for key in ("toll_weight", "distance_weight")} | {"pce": 1}
        self.classes = [shared | each for each in self._rows("classes") or [{"name": ""}]]
        self.penalty = {
            (self.row[str(turn["from_link"])], self.row[str(turn["to_link"])]): (
                math.inf if turn.get("banned") else turn.get("penalty", 0.0)
            )
            for turn in self._rows("turns")
        }
        self.leaving, self.entering = defaultdict(list), defaultdict(list)
        for k in range(len(self.links)):
            self.leaving[self.tail[k]].append(k)
            self.entering[self.head[k]].append(k)
        self.turns = [
            (a, b, self.penalty.get((a, b), 0.0))
            for a, node in enumerate(self.head)
            if node not in self.centroids
            for b in self.leaving[node]
        ]
        self.demand = self._demand()
        self.free_time = np.where(
            [cost.get("type") == "polynomial" for cost in self.costs],
            self.times(np.zeros(len(self.links)))[0] if self.junctions or self.queues else 0.0,
            [link.get("free_flow_time", 0.0) for link in self.links],
        )

    def barred(self, k):
        """The number of classes that may not use a link."""
        names = {each["name"] for each in self.classes}
        return len(names - set(as_list(self.links[k].get("allowed", list(names)))))

    def _rows(self, name):
        table = self.doc.get(name, [])
        if isinstance(table, str):
            table = read_csv(self.folder / table).to_dict("records")
        return [{k: v for k, v in row.items() if v is not None and v == v} for row in table]

    def _demand(self):
        table = self.doc["demand"]
        if isinstance(table, str):
            table = read_csv(self.folder / table)
        else:
            table = pd.DataFrame([row | row.get("disutility", {}) for row in table])
        table = table.reindex(columns=["origin", "destination", "class", "trips", "m", "q"])
        table["class"] = table["class"].astype(object).fillna(self.classes[0]["name"])
        table = table.astype({"origin": str, "destination": str, "class": str})
        pairs = table.groupby(["origin", "destination", "class"])
        return pairs[["m", "q"]].first().assign(trips=pairs["trips"].sum(min_count=1))

    def times(self, flow):
        """Link times at these PCE flows, and the marginal-cost tolls (dt/df)' f."""
        time, toll = np.zeros((2, len(flow)))
        present = flow + self.preload
        per_capacity = [
            1 / ((link.get("capacity") or math.inf) * self.hours) for link in self.links
        ]
        for k, (link, cost) in enumerate(zip(self.links, self.costs, strict=False)):
            if link.get("closed"):
                continue
            own = self.road[self.ids[k]]
            feeding = {*own, *(i for name in cost["to"] for i in self.road[name])}
            x = sum(present[i] * per_capacity[i] for i in feeding)
            if cost.get("type") == "polynomial":
                curve = np.polynomial.Polynomial([float(c) for c in as_list(cost["coefficients"])])
                time[k] = curve(present[own].sum())
                toll[own] += curve.deriv()(present[own].sum()) * flow[k]
            else:
                time[k], slope = self._curve(cost, link["free_flow_time"], x, per_capacity[k])
                for i in feeding:
                    toll[i] += slope * per_capacity[i] * flow[k]
            for name, weight in cost.get("interactions", {}).items():
                time[k] += weight * present[self.road[name]].sum()
                toll[self.road[name]] += weight * flow[k]
        return time, toll

    def _curve(self, cost, t0, x, per_capacity):
        """The time at saturation x, and its derivative by x."""
        kind = cost.get("type", "bpr")
        if kind == "bpr":
            alpha, beta = cost.get("alpha", 0.15), cost.get("beta", 4)
            return t0 * (1 + alpha * x**beta), t0 * alpha * beta * x ** (beta - 1) if x > 0 else 0.0
        if kind == "conical":
            alpha = cost.get("alpha", 4)
            b, spare = (2 * alpha - 1) / (2 * alpha - 2), alpha * (1 - x)
            root = math.hypot(spare, b)
            return t0 * (2 + root - spare - b), t0 * alpha * (1 - spare / root)
        if kind == "akcelik":
            k = 8 * cost["j"] * per_capacity
            root = math.sqrt((x - 1) ** 2 + k * x)
            slope = 1 + (x - 1 + k / 2) / root if root else 1
            return t0 + self.period / 4 * (x - 1 + root), self.period / 4 * slope
        if kind == "signal":
            cycle, share, k = cost["cycle"], cost["green"] / cost["cycle"], 4 * per_capacity
            root = math.sqrt((x - 1) ** 2 + k * x)
            d1 = 0.5 * cycle * (1 - share) ** 2 / (1 - min(1, x) * share) if share < 1 else 0.0
            d2 = 900 * self.hours * (x - 1 + root)
            slope = 900 * self.hours * (1 + (x - 1 + k / 2) / root)
            slope += d1 * share / (1 - x * share) if x < 1 else 0.0
            second = self.period / self.hours / 3600
            return t0 + second * (d1 + d2), second * slope
        theta, b = cost.get("theta", 0.2), cost.get("b", 4)
        z = theta * b * (x - 1)
        return t0 + np.logaddexp(0, z) / theta, b * expit(z)

    def prices(self, vehicles, time):
        """One class's cost per link; infinite where it may not drive."""
        price = (
            time + vehicles["toll_weight"] * self.toll + vehicles["distance_weight"] * self.length
        ) + self.route_penalty
        for k, link in enumerate(self.links):
            barred = "allowed" in link and vehicles["name"] not in as_list(link["allowed"])
            if barred or link.get("closed"):
                price[k] = math.inf
        return price

    def least_costs(self, price, zones, turns):
        """A matrix between the zones. Each gets a start vertex and an end vertex."""
        links, count = len(price), len(zones)
        arcs = [(a, b, penalty + price[b]) for a, b, penalty in turns]
        for z, zone in enumerate(zones):
            node = self.node_of.get(zone, zone)
            arcs += [(links + z, b, price[b]) for b in self.leaving[node]]
            arcs += [(a, links + count + z, 0.0) for a in self.entering[node]]
        tail, head, weight = map(
            np.array, zip(*(arc for arc in arcs if arc[2] < math.inf), strict=False)
        )
        ends, size = (tail.astype(np.int32), head.astype(np.int32)), links + 2 * count
        graph = csr_array((weight, ends), shape=(size, size))
        batches = np.array_split(links + np.arange(count), 1 + count // 100)  # to spare memory
        least = np.vstack([dijkstra(graph, indices=k)[:, links + count :].copy() for k in batches])
        np.fill_diagonal(least, 0)
        return least
