"""`trafficeq build`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trafficeq.base.errors import InputError
from trafficeq.building.options import FIELDS, SNAP, BuildOptions
from trafficeq.cli import progress, terminal
from trafficeq.cli.map_options import corners
from trafficeq.cli.options import Quiet

_SOURCE = "OpenStreetMap, a line layer (FILE#LAYER), a table of roads or an AequilibraE project."


def run(
    source: Annotated[Path, Argument(metavar="SOURCE", help=_SOURCE)],
    out: Annotated[Path, Argument(metavar="OUT.json", help="Its tables go beside it as CSV.")],
    zones: Annotated[
        Path | None, Option(metavar="FILE", help="Polygons, points, or a table of id, x and y.")
    ] = None,
    auto_zones: Annotated[
        int | None,
        Option(metavar="N", help="Make N zones, and gateways where main roads leave the map."),
    ] = None,
    field: Annotated[
        list[str] | None,
        Option(metavar="NAME=COLUMN", help=f"The source's column for one of {', '.join(FIELDS)}."),
    ] = None,
    road_types: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of type, free_speed, lanes and lane_capacity."),
    ] = None,
    crs: Annotated[
        str | None,
        Option("--crs", metavar="CRS", help="The coordinate system of files that state none."),
    ] = None,
    box: Annotated[
        str | None,
        Option(metavar="XMIN,YMIN,XMAX,YMAX", help="Keep this area, in the source's coordinates."),
    ] = None,
    snap: Annotated[
        float | None,
        Option(metavar="METRES", help=f"Lines meet where they end this close. Default {SNAP:g}."),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Also replace files that were edited, or are not build's.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Make a network from a street map or a layer of roads."""
    options = BuildOptions(
        zones=zones,
        auto_zones=auto_zones,
        columns=_columns(field or []),
        road_types=road_types,
        crs=crs,
        box=None if box is None else corners(box),
        snap=snap,
    )
    from trafficeq.workflows.build import build

    with progress.display(quiet=quiet) as display:
        built = build(source, out, options, display, overwrite=overwrite)
    terminal.say(str(built.account))
    terminal.warn(built.network.warnings)
    terminal.say(f"Wrote {built.files[-1]}, with {', '.join(f.name for f in built.files[:-1])}")


def _columns(given: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for each in given:
        name, equals, column = (part.strip() for part in each.partition("="))
        if not equals or name in columns:
            raise InputError(f"--field is {each!r}. Give each NAME=COLUMN once, as in type=CLASS.")
        columns[name] = column
    return columns
