"""The fields of each table: their names, meanings and other spellings."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.findings import Findings, shown, some, suggestion
from trafficeq.model.table import Table

# Marks a field as the user's own, however much it looks like one of ours.
EXTRA = "extra."
PARAMETERS = tuple(dict.fromkeys(p.name for each in FUNCTIONS for p in each.parameters))
COST_LISTS = ("coefficients", "gives_way_to", "interactions")


@dataclass(frozen=True)
class Fields:
    noun: str
    names: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)  # read as the field they name
    mistaken: Mapping[str, str] = field(default_factory=dict)  # too unsure to read: suggested
    keeps_extras: bool = False

    @property
    def spellings(self) -> set[str]:
        return {*self.names, *self.aliases}


def _each(**spellings: str) -> dict[str, str]:
    return {other: name.rstrip("_") for name, text in spellings.items() for other in text.split()}


_COST = ("coefficients", "interactions", *PARAMETERS)
NODES = Fields(
    "node",
    ("id", "x", "y", "through", "centroid_of"),
    _each(id="node_id node", x="x_coord lon longitude", y="y_coord lat latitude"),
    _each(through="thru"),
    keeps_extras=True,
)
LINKS = Fields(
    "link",
    (
        *("id", "from", "to", "free_flow_time", "capacity", "length", "toll", "name", "type"),
        *("allowed", "closed", "geometry", "cost", "gives_way_to", *_COST),
    ),
    {
        **_each(id="link_id", from_="from_node from_node_id", to="to_node to_node_id"),
        **_each(cost="cost.type cost_type", gives_way_to="cost.to"),
        **{f"cost.{name}": name for name in _COST},
    },
    _each(
        free_flow_time="fft fftt t0 time free_flow",
        capacity="cap",
        beta="power vdf_beta bpr_beta",
        alpha="vdf_alpha bpr_alpha",
        allowed="allowed_uses allowed_use",
    ),
    keeps_extras=True,
)
TURNS = Fields("turn", ("from_link", "to_link", "penalty", "banned"))
CLASSES = Fields("class", ("name", "pce", "toll_weight", "distance_weight"), {}, _each(pce="pcu"))
DEMAND = Fields(
    "demand",
    ("origin", "destination", "class", "trips", "m", "q"),
    _each(
        origin="o_zone_id orig_taz from from_zone origin_zone orig o",
        destination="d_zone_id dest_taz to to_zone destination_zone dest d",
        trips="volume total demand flow",
        m="disutility.m",
        q="disutility.q",
    ),
    _each(class_="mode mode_type vehicle_class vehicle_type"),
)


def column_key(title: object) -> str:
    """The header Free flow time as free_flow_time."""
    return re.sub(r"[\s-]+", "_", str(title).strip().lower())


def named(table: Table, fields: Fields, findings: Findings) -> Table:
    """Give each column its canonical name. A user's own fields come back under EXTRA."""
    columns: dict[str, Any] = {}
    titles: dict[str, str] = {}
    present = {fields.aliases.get(key, key) for key in table.columns}
    for key, column in table.columns.items():
        name, title = fields.aliases.get(key, key), table.title(key)
        if name != key and (name in table or name in columns):
            if _fill_in(columns, table, name, key):
                continue
            name = key  # the field itself is there too, so this one is the user's own
        if name not in fields.names:
            if not _is_kept(table, key, fields, present, findings):
                titles[key] = title
                continue
            name = EXTRA + title.removeprefix(EXTRA)
        columns.setdefault(name, column)
        titles.setdefault(name, title)
    return replace(table, columns=columns, titles=titles)


def _fill_in(columns: dict[str, Any], table: Table, name: str, key: str) -> bool:
    """Merge two spellings of one field, as long as no row has both."""
    merged = table.with_columns({name: columns[name]}) if name in columns else table
    given = table.given(key)
    if (given & merged.given(name)).any():
        return False
    columns[name] = cells = merged[name].astype(object)
    cells[given] = table[key][given]
    return True


def _is_kept(
    table: Table, key: str, fields: Fields, present: Collection[str], findings: Findings
) -> bool:
    given, title = table.given(key), table.title(key)
    if not given.any():
        return fields.keeps_extras and not resembled(key, fields, present)
    case = f"{table.where(int(given.argmax()))} has {shown(title)}"
    if key.startswith(("cost.", "disutility.")):
        group, inner = key.split(".", 1)
        known = [name.split(".")[1] for name in fields.aliases if name.startswith(group + ".")]
        remedy = f"Give each once, choosing from {', '.join(known)}." if known else "Remove it."
        findings.error(f"Unknown {group} key", remedy, [case + suggestion(inner, known)])
    elif key == "disutility" and fields is DEMAND:
        findings.error("A disutility is not an object", 'Write it as {"m": 5, "q": 600}.', [case])
    elif meant := resembled(key, fields, present):
        keep = f"name it {EXTRA}NAME to keep it as your own" if fields.keeps_extras else "remove it"
        findings.error(
            f"Unknown {fields.noun} field",
            f"Correct the spelling, or {keep}.",
            [f"{case} (did you mean {meant!r}?)"],
        )
    elif fields.keeps_extras:
        return True
    else:
        remedy = f"The fields that are read are {some(fields.names)}."
        findings.doubt(f"A {fields.noun} field is not used", remedy, [case])
    return False


def resembled(key: str, fields: Fields, present: Collection[str]) -> str | None:
    """The field of which `key` looks like a misspelling, if there is one."""
    if key.startswith(EXTRA):
        return None
    folded = key.strip().lower()
    meant = fields.mistaken.get(folded) or fields.aliases.get(folded)
    if meant is not None:
        return None if meant in present else meant
    for name in fields.names:
        # Beside capacity, capacity_pm and capacity2 are fields in their own right.
        rest = folded.removeprefix(name)
        if name in present and rest != folded and (rest[:1] == "_" or rest.isdigit()):
            return None
    return misspelt(folded, (*fields.names, *["disutility"] * (fields is DEMAND)))


def misspelt(key: str, names: Collection[str]) -> str | None:
    from difflib import get_close_matches

    folded = key.strip().lower()[:100]
    shuffled = [name for name in names if sorted(name) == sorted(folded)]
    return next(iter(shuffled or get_close_matches(folded, names, 1, 0.8)), None)
