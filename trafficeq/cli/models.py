"""The commands that read or write a model without solving it: `build`, `check` and `convert`."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from trafficeq.base.findings import LEFT_OUT, NOT_GIVEN, OWN, READ, UNREAD
from trafficeq.building.options import FIELDS, SNAP, BuildOptions
from trafficeq.cli import options, progress, terminal
from trafficeq.cli.groups import Group, Spec, grouped
from trafficeq.cli.options import corners
from trafficeq.formats.options import ReadOptions

_SOURCE = "OpenStreetMap, a line layer (FILE#LAYER), a table of roads or an AequilibraE project."
_WIDTH = 100
_HEADINGS = (READ, OWN, LEFT_OUT, NOT_GIVEN, UNREAD)
_CONVERTING = options.READING.plus(
    give_way_capacity=Spec(
        float, "C", "TNTP: type-0 links get this capacity, and give way to type-1 links."
    )
)


_COLUMN = f"The source's column for one of {', '.join(FIELDS)}."
_AREA = "Keep this area, in the source's coordinates."
_BUILDING = {
    "zones": Spec(Path, "FILE", "Polygons, points, or a table of id, x and y."),
    "auto_zones": Spec(int, "N", "Make N zones, and gateways where main roads leave the map."),
    "zone_id": Spec(str, "COLUMN", "The column of the zones' ids, in --zones or else in --nodes."),
    "nodes": Spec(Path, "FILE", "The nodes of a table of links: their places and centroids."),
    "directed": Spec(
        bool,
        "",
        "Whether each row is one direction. By default as the rows show.",
        ("--directed/--no-directed",),
    ),
    "columns": Spec(
        list[str],
        "NAME=COLUMN",
        _COLUMN,
        ("--field",),
        partial(options.named_columns, "--field", "type=CLASS"),
    ),
    "road_types": Spec(Path, "FILE", "Your own speeds, lanes and other values, by road type."),
    "crs": Spec(str, "CRS", "The coordinate system of files that state none."),
    "box": Spec(str, "XMIN,YMIN,XMAX,YMAX", _AREA, parse=corners),
    "snap": Spec(float, "METRES", f"Lines meet where they end this close. Default {SNAP:g}."),
    "split": Spec(
        bool,
        "",
        "Whether lines also meet where they share a point between their ends.",
        ("--split/--no-split",),
    ),
    "junctions": Spec(bool, "", "Give junctions their signs and signals, and let queues form."),
    "driving_side": Spec(
        str, "right|left", "The side that traffic keeps to. By default as the map shows."
    ),
    "country": Spec(str, "XX", "Whose speed limits hold where the map gives none, such as GB."),
}


@grouped(asked=Group(BuildOptions, _BUILDING))
def build(
    source: Annotated[Path, Argument(metavar="SOURCE", help=_SOURCE)],
    out: Annotated[Path, Argument(metavar="OUT.json", help="Its tables go beside it as CSV.")],
    *,
    asked: BuildOptions,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Also replace files that were edited, or are not build's.")
    ] = False,
    quiet: options.Quiet = False,
) -> None:
    """Make a network from a street map or a layer of roads."""
    from trafficeq.workflows.build import build as build_network

    with progress.display(quiet=quiet) as display:
        built = build_network(source, out, asked, display, overwrite=overwrite)
    terminal.say(str(built.account))
    terminal.warn(built.network.warnings)
    terminal.say(f"Wrote {built.files[-1]}, with {', '.join(f.name for f in built.files[:-1])}")


@grouped(reading=options.READING)
def check(model: options.Model, *, reading: ReadOptions) -> None:
    """Show how a model is read, and list every error and warning, without solving it."""
    from trafficeq.model.network import HOW_TO_GET_DEMAND
    from trafficeq.validation.reachability import has_open_link
    from trafficeq.workflows.models import check as check_model

    findings = check_model(model, reading)
    for source, items in findings.account.items():
        terminal.say("\n".join([source, *_lines(items)]))
    if findings.errors or findings.doubts:
        terminal.note(str(findings))
    if findings.network is None or not has_open_link(findings.network):
        terminal.say(f"{model} cannot be solved as it is.")
        raise Exit(terminal.BAD_INPUT)
    if len(findings.network.demand):
        terminal.say(f"{model} can be solved.")
    else:
        terminal.say(f"{model} can be solved once it has demand. {HOW_TO_GET_DEMAND}")


def _lines(items: Mapping[str, str]) -> Iterator[str]:
    """Items that were taken the same way share a line."""
    alike = defaultdict(list)
    for item, meaning in items.items():
        if meaning.startswith(f"{READ} as "):
            item, meaning = item + meaning.removeprefix(READ), READ
        alike[meaning].append(item)
    for meaning, names in alike.items():
        listed = ", ".join(names)
        line = f"{meaning}: {listed}" if meaning.startswith(_HEADINGS) else f"{listed}: {meaning}"
        yield from textwrap.wrap(
            line,
            _WIDTH,
            initial_indent="  ",
            subsequent_indent="      ",
            break_long_words=False,
            break_on_hyphens=False,
        )


@grouped(reading=_CONVERTING)
def convert(
    model: options.Model,
    out: Annotated[Path, Argument(metavar="OUT.json", help="Large tables go beside it as CSV.")],
    *,
    reading: ReadOptions,
) -> None:
    """Write any model as network JSON."""
    from trafficeq.workflows.models import convert as convert_model

    with progress.display(quiet=False) as display:
        written = convert_model(model, out, reading, display)
    terminal.say(f"Wrote {', '.join(str(file) for file in written)}")
