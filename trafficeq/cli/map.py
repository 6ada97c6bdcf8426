"""`trafficeq map`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from trafficeq.cli import map_options, options, terminal
from trafficeq.cli.groups import grouped
from trafficeq.reporting.options import MapOptions


@grouped(drawing=map_options.MAP)
def run(
    results: options.Results,
    *,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="A .png, .svg or .pdf file. By default RESULTS/flow_map.png."),
    ] = None,
    drawing: MapOptions,
) -> None:
    """Draw a flow map from a results folder."""
    from trafficeq import saving
    from trafficeq.formats.results import read_results
    from trafficeq.reporting.maps import draw_flow_map

    solution = read_results(results)
    with saving.redrawn(results, saving.FLOW_MAP, out, (".png", ".svg", ".pdf")) as path:
        draw_flow_map(solution, path, drawing)
    terminal.say(f"The map is in {out or results / saving.FLOW_MAP}")
