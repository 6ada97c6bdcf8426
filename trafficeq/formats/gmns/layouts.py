"""The columns of each table: those that are read, the harmless ones, and those to be warned of."""

import re

from trafficeq.base.units import CURRENCIES, PER_HOUR
from trafficeq.formats.gmns.sheet import Hint, Layout

_LENGTH, _SPEED, _TIME = "m|km|ft|mi", "km/h|mph|m/s", "s|min|h"
_HOURLY = "|".join(PER_HOUR)
_MONEY = "|".join([*map(re.escape, CURRENCIES), "dollars?", "euros?"])
PER_LANE = r"((veh|pce|pcu|pc)?/(h|hr|hour)|vph)?/(lane|ln)|vphpl|pcphpl|(veh|pcu)/(lane|ln)/hr?"
PER_LINK = r"((veh|pce|pcu)?/(h|hr|hour))?/link|total|all lanes"
_COORDINATES = dict.fromkeys(("x_coord", "y_coord"), f"{_LENGTH}|deg(rees)?")
_ONE_PERIOD = "A run has one period"

NODES = Layout(
    {
        "node_id": "the node's id",
        "x_coord": "x",
        "y_coord": "y",
        "zone_id": "the node's zone",
        "node_type": "'centroid' marks a centroid; kept as your own",
        "is_centroid": "marks a centroid; kept as your own",
        "osm_node_id": "marks a node of the street map, which is no centroid; kept as your own",
        "geometry": "left out, as x_coord and y_coord give the place",
    },
    _COORDINATES,
    harmless="name z_coord osm_* ctrl_type control_type* activity_* parent_node_id _zone_id",
    hints=(
        Hint("zones?|zoneid|taz", "If it holds the nodes' zones, name it zone_id.", "zone_id"),
        Hint("centroids?", "To mark centroids with 1, name it is_centroid.", "is_centroid"),
        Hint("through|thru", "To bar through traffic, put 1 in a column is_centroid.", neutral=""),
        Hint("closed|toll|penalty|delay|ban(ned)?", "Give that to links, or in movement.csv."),
        Hint("x|y|lon|lng|lat|longitude|latitude", "Name them x_coord and y_coord.", "x_coord"),
    ),
    keeps=True,
)

_LINK_HINTS = (
    Hint(r"vdf_(fftt|cap|alpha|beta|toll|preload)_\d+", f"{_ONE_PERIOD}, and this is another's."),
    Hint("phf|plf|peak_load", "If capacity is to be multiplied by it, name it vdf_plf.", "", "1"),
    Hint("tolls?|tollauto|charge|fare|fee|price|cost", "If it is a link's toll, name it toll."),
    Hint(
        "preload(ed)?|pre_load|background|base_(demand_)?vol(ume)?",
        "If it is fixed background traffic, in PCE for the period, name it vdf_preload.",
    ),
    Hint(
        "one_?way|dir|direction(al)?",
        "A row runs from from_node_id to to_node_id; put false under 'directed' for both ways.",
        neutral="1 true yes",
    ),
    Hint("(two|both)_?ways?|bidirectional|undirected", "For both ways, put false in 'directed'."),
    Hint("ab|ba", "Give each direction a row of its own, under the plain names."),
    Hint("closed?|closure|blocked|ban(ned)?", "To close a link, put 'closed' in allowed_uses."),
    Hint("open|active|enabled", "To close a link, put 'closed' in allowed_uses.", "", "1 true yes"),
    Hint("penalty|delay|cycle_length|green", "Add any fixed delay to the time, as vdf_fftt."),
    Hint("restrict(ed|ions?)|prohibit(ed|ions?)|turns?", "Ban turns in movement.csv."),
    Hint("units?", "Give units in config.csv, or in a header such as 'length (km)'."),
    Hint("period|time_day|tod", f"{_ONE_PERIOD}, and every row counts in it."),
    Hint(
        "modes?|uses?|allow(ed)?|access",
        "If it lists who may use a link, name it allowed_uses.",
        "allowed_uses allowed_use allow_uses",
        "all auto car yes",
    ),
    Hint(
        "fftt?|fft|t_0|(free_?flow|travel|ff)_?time|time",
        "If it is the free-flow time in minutes, name it vdf_fftt.",
        "vdf_fftt vdf_fftt1",
    ),
    Hint("alpha", "If it is the BPR alpha, name it vdf_alpha.", "vdf_alpha vdf_alpha1", ""),
    Hint("beta|power", "If it is the BPR beta, name it vdf_beta.", "vdf_beta vdf_beta1", ""),
    Hint(
        "cap|capacity",
        "If it is the capacity, name it 'capacity (per lane)' or 'capacity (per link)'.",
        "capacity vdf_cap1",
    ),
    Hint(
        "(max|free)?speed|ffs",
        "If it is the free-flow speed, name it free_speed.",
        "free_speed vdf_free_speed_mph vdf_fftt vdf_fftt1",
    ),
    Hint("len|length|dist|distance", "If it is the length, name it so.", "length vdf_length_mi"),
    Hint("n?lanes?", "If it is the number of lanes, name it lanes.", "lanes vdf_cap1"),
    Hint("vdf|conic", "It is no part of the delay functions that trafficeq has."),
)


def link_layout(period: int, classes: list[str]) -> Layout:
    """Path4GMNS ends its columns with the number of their period."""
    tolls = {
        f"{prefix}toll_{name.lower()}": f"the toll of class {name}"
        for name in classes
        for prefix in ("", "vdf_")
    }
    tolls |= dict.fromkeys(("toll", "vdf_toll", f"vdf_toll{period}"), "the toll")

    def both(name: str, meaning: str) -> dict[str, str]:
        return dict.fromkeys((name, f"{name}{period}"), meaning)

    return Layout(
        {
            "link_id": "the link's id",
            "from_node_id": "the node where it starts",
            "to_node_id": "the node where it ends",
            "directed": "false for a link that runs both ways",
            "dir_flag": "the way that the geometry runs; kept as your own",
            "name": "the name",
            "length": "the length",
            "vdf_length_mi": "the length in miles, used instead of 'length'",
            "lanes": "the number of lanes",
            "capacity": "the capacity of a lane, per hour",
            f"vdf_cap{period}": "the capacity of the whole link, used instead of 'capacity'",
            "vdf_plf": "a factor on the capacity",
            "free_speed": "the free-flow speed",
            "free_speed_raw": "the speed limit as mapped, which may show that free_speed is in mph",
            "vdf_free_speed_mph": "the free-flow speed in mph, used instead of 'free_speed'",
            **both("vdf_fftt", "the free-flow time, used instead of length and speed"),
            "vdf_type": "the delay function",
            "vdf_a": "a linear term of the delay function, which must be 0",
            **both("vdf_alpha", "the delay function's alpha"),
            **both("vdf_beta", "the delay function's beta"),
            "conic_a": "the alpha of a conical link",
            "conic_b": "the beta of a conical link, which follows from its alpha",
            **both("vdf_preload", "the preload, in PCE for the period"),
            **tolls,
            **dict.fromkeys(("allowed_uses", "allowed_use", "allow_uses"), "who may use the link"),
            **dict.fromkeys(("facility_type", "link_type_name", "link_type"), "the type of road"),
            "non_uturn_flag": "bans the U-turn at the link's end",
            "restricted_turn_nodes": "bans the turns towards these nodes",
            "geometry": "the shape",
            "geometry_id": "the shape's row in geometry.csv",
        },
        {
            "length": _LENGTH,
            "free_speed": _SPEED,
            "capacity": f"{_HOURLY}|{PER_LANE}|{PER_LINK}",
            f"vdf_cap{period}": _HOURLY,
            **both("vdf_fftt", _TIME),
            **both("vdf_preload", _HOURLY),
            **dict.fromkeys(tolls, _MONEY),
        },
        harmless=(
            "osm_* from_biway is_link notes ref_* *_ref_* obs_* parent_link_id cutoff_speed "
            "vdf_cp vdf_cd vdf_n vdf_s vdf_code vdf_mu* vdf_gamma* vdf_theta* link_no"
        ),
        hints=_LINK_HINTS,
        keeps=True,
    )


GEOMETRY = Layout({"geometry_id": "the shape's id", "geometry": "the shape"})
USE_GROUPS = Layout({"use_group": "the group's name", "uses": "the uses in it"})
USES = Layout(
    {"use": "the use's name"},
    hints=(Hint("pce", "Give each class its pce in mode_type.csv.", neutral="1"),),
)
MOVEMENTS = Layout(
    {
        "node_id": "the junction",
        "ib_link_id": "the link that the turn comes from",
        "ob_link_id": "the link that the turn goes to",
        "penalty": "the turn's penalty",
        **dict.fromkeys(("allowed_uses", "allowed_use", "allow_uses"), "who may turn"),
    },
    {"penalty": _TIME},
    harmless="mvmt_* name type ctrl_type geometry start_* end_* ib_* ob_* osm_* lanes volume",
    hints=(
        Hint("cap|capacity", "Turns have no capacity here."),
        Hint("penalty|delay|time|cost|toll", "If it is a delay in seconds, name it penalty."),
        Hint(
            "ban(ned)?|closed|prohibit(ed)?|forbidden|restrict(ed|ion)",
            "To ban a turn, put 'none' in a column allowed_uses.",
        ),
        Hint(
            "allow(ed)?|permitted|uses?|modes?",
            "If it lists who may turn, name it allowed_uses; 'none' bans the turn.",
            neutral="1 true yes all auto",
        ),
    ),
)
ZONES = Layout(
    {
        "zone_id": "the zone's id",
        **dict.fromkeys(("activity_nodes", "access_node_vector"), "the zone's nodes"),
        **dict.fromkeys(("x_coord", "centroid_x"), "the x of a zone that names no nodes"),
        **dict.fromkeys(("y_coord", "centroid_y"), "the y of a zone that names no nodes"),
        **dict.fromkeys(("centroid", "boundary", "geometry"), "the place, failing x and y"),
    },
    _COORDINATES,
    hints=(
        Hint("nodes?", "If it lists the zone's nodes, name it activity_nodes.", "activity_nodes"),
    ),
)

CONFIG = Layout(
    {
        "dataset_name": "the model's name",
        "long_length": "the unit of lengths",
        "speed": "the unit of speeds",
        "crs": "the coordinate system",
    },
    harmless="short_length geometry_field_format currency version_number id_type",
    settings=True,
)
_ODME = Hint("odme", "The demand is assigned as it is, and not adjusted to counts.")
# What steers another tool's solver and output, and not the equilibrium.
RUN_CONTROLS = (
    "number_of_* *_iterations *_output log_file convergence_* ue_convergence_* assignment_method "
    "relative_gap_standard remarks"
)
SETTINGS = Layout(
    {
        "demand_period_starting_hours": "the hour at which the period starts",
        "demand_period_ending_hours": "the hour at which the period ends",
        "first_through_node_id": "the lowest node that carries through traffic",
    },
    harmless=f"{RUN_CONTROLS} demand_format",
    hints=(
        _ODME,
        Hint("base_demand_mode", "The whole demand is assigned, and not its change from a base."),
        Hint("added_delay_per_mile", "To let it affect routes, give it as --distance-weight."),
        Hint("metric_system", "For miles, pass --length-unit mi --speed-unit mph.", neutral="1"),
    ),
    settings=True,
)
MODES = Layout(
    {
        **dict.fromkeys(("mode_type", "agent_type", "type"), "the class"),
        "name": "the name of the class",
        "vot": "the value of an hour, which prices tolls",
        "pce": "passenger-car equivalents",
        "operating_cost": "the cost of a mile",
        "demand_file": "the class's demand",
    },
    {"vot": f"({_MONEY})/(h|hr|hour)"},
    harmless=(
        "mode_type_i* occ person_occupancy dedicated_shortest_path display_code free_speed "
        "time_headway_in_sec use_link_ffs"
    ),
    hints=(
        Hint("flow_type|real_time_info", "Every class takes its cheapest routes."),
        Hint("desired_speed_ratio", "Every class has the same times.", neutral="1"),
    ),
    settings=True,
)

# The sections of settings.yml.
UNIT = Layout(
    {"length_unit": "the unit of lengths", "speed_unit": "the unit of speeds"}, settings=True
)
PERIODS = Layout(
    {
        **dict.fromkeys(("period", "demand_period"), "the period's name"),
        "time_period": "the hours that it covers",
    },
    harmless="demand_period_id special_event.name special_event.affected_links",
    hints=(Hint("special_event", "Change those links' capacity in a scenario."),),
    settings=True,
)
DEMAND_FILES = Layout(
    {
        "file_name": "a file of demand",
        **dict.fromkeys(("period", "demand_period"), "its period"),
        **dict.fromkeys(("mode_type", "agent_type"), "its class"),
        "format_type": "its form",
        "scale_factor": "a factor on its trips",
    },
    harmless="file_sequence_no departure_time_profile_no",
    settings=True,
)


def link_type_layout(period: int) -> Layout:
    return Layout(
        {
            "link_type": "a link_type of link.csv",
            "type_code": "c marks a zone's connectors",
            f"allowed_uses_p{period}": "who may use links of this type",
        },
        harmless="link_type_name traffic_flow_* k_jam* emissions_* allowed_uses_p*",
        hints=(Hint("blocklist", "List who may use each link in link.csv, as allowed_uses."),),
        settings=True,
    )


USE_A_SCENARIO = "Put such changes in a scenario, or in the tables themselves."
OTHER_SECTION = Layout(
    {},
    harmless=f"{RUN_CONTROLS} subarea_geometry",
    hints=(
        _ODME,
        Hint("assignment_mode", "The run is a static user equilibrium.", neutral="ue"),
        Hint("[a-z]+", USE_A_SCENARIO),
    ),
)
HARMLESS_SECTIONS = ("cpu", "simulation", "departure_time_profile")
