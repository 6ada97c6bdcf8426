"""The options that several commands share."""

import csv
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trafficeq.assignment.settings import DEFAULT_GAP, JUNCTION_GAP, METHODS, Settings
from trafficeq.base.errors import InputError
from trafficeq.base.units import METRES, METRES_PER_HOUR
from trafficeq.cli.groups import Group, Spec
from trafficeq.formats.observation_options import FIELDS as COUNT_FIELDS
from trafficeq.formats.observation_options import ObservationOptions
from trafficeq.formats.options import CAPACITY_PER, DEMAND_IDS, DIALECTS, MOVEMENTS, ReadOptions
from trafficeq.model.controls import SIDES
from trafficeq.reporting.options import COLOURS, MapOptions
from trafficeq.results.options import FolderOptions, StudyOptions

Model = Annotated[
    Path,
    Argument(
        metavar="MODEL",
        help="A network JSON, a scenario JSON, a TNTP net file or its folder, or a GMNS folder.",
    ),
]
Results = Annotated[Path, Argument(metavar="RESULTS", help="A folder that `solve` wrote.")]
_NO_REPORT = Spec(bool, "", "Write tables only: no maps or pages.")
Areas = Annotated[
    list[Path] | None,
    Option("--area", metavar="FILE", help="Report the traffic of these polygons. May be repeated."),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


def split_list(text: str | None) -> tuple[str, ...]:
    """The items between commas. One that holds a comma goes in double quotes, as in CSV."""
    if text is None:
        return ()
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return tuple(item.strip() for item in items if item.strip()) or ("",)


def named_columns(option: str, example: str, given: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for each in given:
        name, equals, column = (part.strip() for part in each.partition("="))
        if not equals or name in columns:
            raise InputError(f"{option} is {each!r}. Give each NAME=COLUMN once, as in {example}.")
        columns[name] = column
    return columns


OBSERVATIONS = Group(
    ObservationOptions,
    {
        "counts": Spec(
            Path, "FILE", "A table of count by link, by turn, or by place and direction."
        ),
        "count_field": Spec(
            list[str],
            "NAME=COLUMN",
            f"The counts' column for one of {', '.join(COUNT_FIELDS)}.",
            parse=partial(named_columns, "--count-field", "count=AADT"),
        ),
        "count_factor": Spec(float, "F", "Multiply the counts, as by 0.09 from a day to an hour."),
        "count_window": Spec(
            str, "08:00-09:00", "Add up the counts in this time, and take the mean over days."
        ),
        "count_crs": Spec(str, "CRS", "The system of the counts' x and y, if not the model's."),
        "journeys": Spec(Path, "FILE", "A table of journey, node (or x and y) and seconds."),
        "criteria": Spec(Path, "FILE", "A table of your own criteria for pass or fail."),
    },
)
READING = Group(
    ReadOptions,
    {
        "demand": Spec(
            Path, "FILE", "Take the demand from this CSV, xlsx, OMX, Visum or TNTP file."
        ),
        "toll_weight": Spec(float, "W", "The time that one unit of toll is worth."),
        "distance_weight": Spec(float, "W", "The time that one unit of length is worth."),
        "period_hours": Spec(float, "H", "The hours that the demand covers."),
        "length_unit": Spec(str, "|".join(METRES), "The unit of the lengths in the files."),
        "speed_unit": Spec(str, "|".join(METRES_PER_HOUR), "The unit of the speeds in the files."),
        "skip_unreachable": Spec(bool, "", "Count and list trips that have no route, and go on."),
        "through_zones": Spec(
            bool,
            "",
            "GMNS: whether traffic may pass through centroids.",
            ("--through-zones/--no-through-zones",),
        ),
        "demand_ids": Spec(str, "|".join(DEMAND_IDS), "GMNS: which ids the demand uses."),
        "movements": Spec(str, "|".join(MOVEMENTS), "GMNS: how movement.csv is read."),
        "default_speed": Spec(float, "V", "GMNS: the speed of links that have none."),
        "default_capacity": Spec(
            float, "C", "GMNS: the capacity per lane of links that have none."
        ),
        "dialect": Spec(str, "TOOL", f"GMNS: whose conventions to follow: {', '.join(DIALECTS)}."),
        "capacity_per": Spec(str, "|".join(CAPACITY_PER), "GMNS: what 'capacity' is given for."),
    },
)
STOPPING = Group(
    Settings,
    {
        "gap": Spec(
            float,
            "GAP",
            f"Stop at this relative gap. Default {DEFAULT_GAP:g}, or {JUNCTION_GAP:g} with "
            "junctions or queues.",
            parse=float,
        ),
        "max_iterations": Spec(int, "N", "Stop after this many iterations."),
        "max_time": Spec(float, "SECONDS", "Stop a solve after this long."),
        "threads": Spec(int, "N", "The cores to use. All of them by default."),
    },
)
SOLVING = STOPPING.plus(
    method=Spec(str, "|".join(METHODS), "block-rfb is for any size; the rest list all paths."),
    relaxation=Spec(float, "FACTOR", "The relaxation factor, between 0 and 2."),
    step=Spec(float, "C", "A constant step for rfb, fb or mfb, which otherwise find their own."),
    elastic=Spec(bool, "", "Use elastic demand for the pairs that have a disutility."),
    system_optimum=Spec(bool, "", "Find the least total cost, and the tolls that bring it about."),
)


def outputs(default_folder: str) -> Group:
    """Of a command that writes a results folder."""
    specs = {
        "out": Spec(Path, "DIR", f"The results folder. By default {default_folder}."),
        "paths": Spec(bool, "", "Write paths.csv for a large model too."),
        "skims": Spec(bool, "", "Write time, distance and cost between all zones."),
        "select_link": Spec(
            str, "ID,ID", "Trace the trips that use any of these links.", parse=split_list
        ),
        "no_report": _NO_REPORT,
    }
    return Group(FolderOptions, specs)


def study(default_folder: str) -> Group:
    """Of a command that solves many cases."""
    out = Spec(Path, "DIR", f"The folder to write. By default {default_folder}.")
    cluster = Spec(str, "ADDRESS", "Run the cases on this Dask scheduler, not on this machine.")
    return Group(StudyOptions, {"out": out, "scheduler": cluster, "no_report": _NO_REPORT})


def corners(box: str) -> tuple[float, float, float, float]:
    try:
        left, bottom, right, top = (float(each) for each in box.split(","))
    except ValueError:
        raise InputError(
            f"--box is {box!r}. Give four numbers with commas between them: XMIN,YMIN,XMAX,YMAX."
        ) from None
    return left, bottom, right, top


_PLACE = Group(
    MapOptions,
    {
        "driving_side": Spec(
            str, "|".join(SIDES), "The side to draw traffic on. By default the model's.", parse=str
        ),
        "box": Spec(
            str, "XMIN,YMIN,XMAX,YMAX", "Zoom to this, in the model's coordinates.", parse=corners
        ),
        "backdrop": Spec(Path, "FILE", "GeoJSON, such as a river, to draw under the roads."),
    },
)
_TILES = {
    "tiles": Spec(
        str, "ADDRESS", "A basemap for the page, with {z}, {x} and {y}. None by default."
    ),
    "tiles_credit": Spec(str, "TEXT", "The credit that the basemap's provider asks for."),
}
VIEW = _PLACE.plus(**_TILES)
_FLOWS = _PLACE.plus(
    colour=Spec(
        str,
        "|".join(COLOURS),
        "vc is volume over capacity, and delay is time lost.",
        ("--colour", "--color"),
    ),
    select_link=Spec(str, "ID,ID", "Show the trips that use any of these links.", parse=split_list),
)
_JUNCTION = Spec(
    str, "NODE,NODE", "Show the turning flows and lanes at these nodes.", parse=split_list
)
COMPARISON = VIEW.plus(junction=_JUNCTION)
REPORT = _FLOWS.plus(junction=_JUNCTION, **_TILES)
MAP = _FLOWS.plus(
    vehicle_class=Spec(str, "NAME", "Draw the flow of this class only.", ("--class",)),
    labels=Spec(bool, "", "By default, as many as stay legible.", ("--labels/--no-labels",)),
    title=Spec(str, "TEXT", "By default the model's name."),
)
