"""Read and check the parameters of a response, and write them as a user would."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trafficeq.base.findings import Findings
from trafficeq.base.ids import label
from trafficeq.base.units import SECONDS
from trafficeq.base.wording import abbreviated_list, listing, quote_value, suggestion
from trafficeq.model.connectors import development_sites
from trafficeq.model.network import Network, Response, class_positions
from trafficeq.tables.numerals import is_number
from trafficeq.tables.table import column_key
from trafficeq.validation.links import class_remedy
from trafficeq.validation.settings import as_cells, check_keys

KEYS = ("destination", "mode", "car_share")
USUAL_SENSITIVITY = 0.005, 1.0  # per minute. Beyond these, the unit is probably another.
_EXAMPLE = '{"destination": 0.065, "mode": 0.68, "car_share": 0.8}'


def read_response(written: Any, network: Network, place: str, findings: Findings) -> Response:
    """A class that a key does not name makes no such choice."""
    place, count = f"{place} response", len(network.classes)
    if not isinstance(written, Mapping) or written.get("destination") is None:
        remedy = f"Write, with your own values, {_EXAMPLE}. None is built in."
        findings.error("A response has no 'destination'", remedy, [place])
        return Response((0.0,) * count, (0.0,) * count, (1.0,) * count)
    check_keys(written, KEYS, place, findings, strict=True)
    given = {key: _by_class(written.get(key), network, f"{place} {key}", findings) for key in KEYS}
    destination = [_sensitivity(each, network, place, findings) for each in given["destination"]]
    mode = [_share(each, "mode", place, findings) for each in given["mode"]]
    shares = [
        _car_share(each, network, k, place, findings) if mode[k] else 1.0
        for k, each in enumerate(given["car_share"])
    ]
    response = Response(tuple(destination), tuple(mode), tuple(shares))
    _check_whole(response, written, network, place, findings)
    return response


def response_record(response: Response, network: Network) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key in KEYS:
        is_used = response.destination if key == KEYS[0] else response.mode
        values = zip(network.class_names, getattr(response, key), is_used, strict=True)
        if by_class := {name: value for name, value, used in values if used}:
            record[key] = by_class.get("", by_class)
    return record or {KEYS[0]: 0}


def _by_class(written: Any, network: Network, place: str, findings: Findings) -> list[Any]:
    if not isinstance(written, Mapping):
        return [written] * len(network.classes)
    known, values = class_positions(network.classes), {label(k): v for k, v in written.items()}
    if unknown := [name for name in values if name not in known]:
        cases = [f"{place} has {quote_value(name)}{suggestion(name, known)}" for name in unknown]
        findings.error("Unknown class", class_remedy(network.classes), cases)
    return [values.get(each.name) for each in network.classes]


def _sensitivity(value: Any, network: Network, place: str, findings: Findings) -> float:
    cells, unit = as_cells({"destination": value}, place, findings), network.units.time
    number = float(np.nan_to_num(cells.numbers("destination", signed=True)[0]))
    problem = "'destination' was taken as positive, since trips shun a place as its cost rises"
    cells.doubt(np.array([number < 0]), problem, "Leave out the minus sign.", "destination")
    per_minute, (low, high) = abs(number) * SECONDS["min"] / SECONDS[unit], USUAL_SENSITIVITY
    if per_minute and not low <= per_minute <= high:
        findings.doubt(
            f"{place} has a 'destination' of {abs(number):g} per {unit}, which is "
            f"{per_minute:.3g} per minute",
            "It is per unit of the model's time. Check its size.",
        )
    return abs(number)


def _share(value: Any, key: str, place: str, findings: Findings) -> float:
    cells = as_cells({key: value}, place, findings)
    number = cells.numbers(key, positive=key == "car_share")
    cells.error(number > 1, f"{key!r} is above 1", "Write a share, such as 0.8 for 80%.", key)
    return float(np.nan_to_num(number[0]))


def _car_share(
    value: Any, network: Network, vehicles: int, place: str, findings: Findings
) -> float | str:
    if value in (None, ""):
        whose = f" for class {network.classes[vehicles].name}" if network.has_classes else ""
        remedy = (
            "Give the share of all trips that goes by car in the base, or a field of the zones."
        )
        findings.error("A response has a 'mode' but no 'car_share'", remedy, [place + whose])
        return 1.0
    if not isinstance(value, str) or is_number(value):
        return _share(value, "car_share", place, findings)
    zones, demand, key = network.zone_table, network.demand, column_key(value)
    if key not in zones.fields:
        case = f"{place} has {quote_value(value)}{suggestion(key, zones.fields)}"
        remedy = (
            f"Give a number, or a field of the zones. They have {listing(zones.fields) or 'none'}."
        )
        findings.error("'car_share' names an unknown field", remedy, [case])
        return 1.0
    origins = demand.origin[(demand.vehicle_class == vehicles) & (demand.trips > 0)]
    zones = zones.take(np.isin(zones.node, np.setdiff1d(origins, development_sites(network))))
    share = zones.numbers(key, findings)
    if len(rows := np.flatnonzero((share <= 0) | (share > 1))):
        findings.error(
            f"A zone with trips has no car share in its field {value!r}",
            "Give each a share above 0 and up to 1, such as 0.8 for 80%.",
            [f"zone {zones.name[row]} has {quote_value(zones.fields[key][row])}" for row in rows],
        )
    return value


def _check_whole(
    response: Response, written: Mapping[str, Any], network: Network, place: str, findings: Findings
) -> None:
    demand, names = network.demand, network.class_names
    if any(m and not d for d, m in zip(response.destination, response.mode, strict=True)) and (
        isinstance(written.get("mode"), Mapping) or not any(response.destination)
    ):
        remedy = "Give it one above 0: 'mode' is a share of that sensitivity."
        findings.error("A class has a 'mode' but no 'destination'", remedy, [place])
    if written.get("car_share") is not None and written.get("mode") is None:
        findings.doubt(f"{place} has no 'mode', so its 'car_share' is not used", "Give both.")
    chooses = np.multiply(response.mode, response.destination) > 0
    choosing = [k for k in np.unique(demand.vehicle_class[demand.trips > 0]) if chooses[k]]
    if len(choosing) > 1 and not isinstance(written["mode"], Mapping):
        findings.doubt(
            f"{place} lets every class change mode: {abbreviated_list(names[choosing])}",
            f'If some cannot, give it by class, as in "mode": {{"{names[0]}": {written["mode"]}}}.',
        )
    if demand.elastic.any():
        remedy = "A response needs fixed trips. Solve the base, and give its od.csv as the demand."
        findings.error(f"{place} is for a model with elastic demand", remedy)
