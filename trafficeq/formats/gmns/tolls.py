"""The tolls of links, and what they are worth in time."""

import numpy as np

from trafficeq.base.arrays import Bools, Floats
from trafficeq.base.wording import abbreviated_list, amount
from trafficeq.formats.gmns.demand import Classes, cost_of_length
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.roads import Roads
from trafficeq.formats.gmns.sheet import Sheet, first_given
from trafficeq.tables.cells import Cells

_TOLLED, _FREE = ("yes", "true"), ("no", "false")


def read_tolls(roads: Roads, classes: Classes, allowed: Bools) -> Floats:
    """Link by link: the toll of its classes where they agree, and else the general one."""
    links = roads.links
    vdf = links.numbers(links.choose("vdf_toll", f"vdf_toll{roads.setup.period}"))
    plain = _plain(links)
    # As in TAPLite, which reads `toll` only where there is one class.
    general, order = first_given(plain, vdf), "'toll' and 'vdf_toll'"
    if len(classes.names) > 1:
        general, order = first_given(vdf, plain), "'vdf_toll' and 'toll'"
    toll = _by_class(links, classes, allowed, general)
    earlier = plain if np.isnan(vdf).all() else vdf
    links.doubt(
        np.nan_to_num(toll) != np.nan_to_num(earlier),
        f"A link's toll is that of its class, or else the first of {order}, as in TAPLite; "
        f"{EARLIER} took only one column",
        "Keep each link's toll in one of them.",
        lambda row: f"has {amount(float(np.nan_to_num(toll[row])))}",
    )
    links.doubt(
        (plain > 0) & (toll != plain) & (toll == vdf),
        "'toll' differs from 'vdf_toll', which was used as there are several classes",
        "Remove the column that is wrong.",
        "toll",
    )
    return toll


def _plain(links: Sheet) -> Floats:
    """osm2gmns copies OpenStreetMap's tag, which says only whether there is a toll."""
    if not links.holds("toll"):
        return links.numbers("toll")
    words = [text.lower() for text in links.texts("toll")]
    tagged = np.isin(words, _TOLLED + _FREE)
    if not tagged.any():
        return links.numbers("toll")
    links.doubt(
        np.isin(words, _TOLLED),
        "A link's toll has no amount, so it was taken as free",
        "Write the amount in its place, and pass --toll-weight.",
        "toll",
    )
    amounts = links.table.with_columns({"toll": np.where(tagged, "", links.table["toll"])})
    return Cells(amounts, links.findings, links.noun, links.key).numbers("toll")


def _by_class(links: Sheet, classes: Classes, allowed: Bools, general: Floats) -> Floats:
    columns = [links.choose(f"toll_{n.lower()}", f"vdf_toll_{n.lower()}") for n in classes.names]
    if not (held := [name for name in columns if links.holds(name)]):
        return general
    paid = np.column_stack([np.nan_to_num(first_given(links.numbers(c), general)) for c in columns])
    least = np.where(allowed, paid, np.inf).min(axis=1)
    most = np.where(allowed, paid, -np.inf).max(axis=1)
    links.doubt(
        least < most,
        f"A link has one toll for all classes, so {abbreviated_list(map(links.table.title, held))} "
        "had no effect where they differ",
        "Give each class a link of its own there, with allowed_uses.",
    )
    return np.where(least == most, least, general)


def minutes_per_money(roads: Roads, classes: Classes, toll: Floats) -> Floats:
    """For each class; NaN where nothing says what time is worth, or nothing needs to."""
    setup, options = roads.setup, roads.folder.options
    values = setup.modes.numbers("vot", positive=True)[classes.rows]
    values = values if len(values) else np.full(1, np.nan)
    has_tolls = options.toll_weight is None and np.any(toll > 0)
    has_costs = options.distance_weight is None and np.any(cost_of_length(setup, classes, "mi") > 0)
    if not (has_tolls or has_costs):
        return 60 / values
    usual = next((each for each in (setup.tool, *roads.dialects) if each.value_of_time), None)
    before = f"{EARLIER} ignored it in route choice"
    remedy = "Pass --toll-weight, the minutes that one unit of toll is worth, to say otherwise."
    if np.isnan(values).any() and usual and usual.value_of_time:
        roads.folder.findings.doubt(
            f"No value of time is given, so money was priced at {usual.value_of_time:g} an hour, "
            f"as in {usual.name}; {before}",
            "Give each class its vot." if len(setup.modes) else remedy,
        )
        return 60 / np.nan_to_num(values, nan=usual.value_of_time)
    if not setup.has_mode_table and not np.isnan(values).all():
        problem = f"Money was priced by the vot in {setup.modes.table.source}; {before}"
        roads.folder.findings.doubt(problem, remedy)
    return 60 / values
