"""The parts that every page is made of: a frame, tables and scripts.

A page's template extends `frame.html`, and shows a `PageTable` or a `MapPanel` with the macros of
`parts.html`. All text is escaped there, and a map's data reaches its script as JSON.
"""

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from trafficeq.base import wording
from trafficeq.base.arrays import Floats
from trafficeq.base.ids import objects
from trafficeq.reporting import text
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.pages.packing import Packer


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    is_number: bool = False
    is_level: bool = False  # of service
    is_result: bool = False  # pass or fail
    places: "Sequence[Place]" = ()  # per cell: where it leads on the map


PageTable = list[Column]
Place = Mapping[str, Sequence[str]]  # the ids of its "links", "nodes" and "zones"


def words(heading: str, cells: Iterable[str]) -> Column:
    return Column(heading, list(cells))


def roads(heading: str, names: Iterable[str], links: Iterable[Iterable[str]]) -> Column:
    """Each name leads to its links on the map."""
    return Column(
        heading, list(names), places=[{"links": own} if own else {} for own in map(list, links)]
    )


def nodes(heading: str, names: Iterable[str], ids: Iterable[str]) -> Column:
    return Column(heading, list(names), places=[{"nodes": [each]} for each in ids])


def zones(heading: str, names: Iterable[str], *ends: Iterable[str]) -> Column:
    """Each name leads to its row's zones. A zone may have the number of another node."""
    places = [{"zones": list(each)} for each in zip(*ends, strict=True)]
    return Column(heading, list(names), places=places)


def figures(heading: str, values: Any, style: Callable[[Any], str] = wording.number) -> Column:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        distinct, which = np.unique(values, return_inverse=True)  # a city's links repeat theirs
        cells = objects(list(map(style, distinct.tolist())))[which].tolist()
    else:
        cells = list(map(style, values.tolist() if isinstance(values, np.ndarray) else values))
    return Column(heading, cells, is_number=True)


def times(heading: str, values: Floats, unit: str) -> Column:
    return figures(f"{heading} ({unit})", values, lambda time: text.duration(time, unit))


def whole(heading: str, values: Any) -> Column:
    return figures(heading, values, lambda value: wording.fixed(value, 0))


def levels(heading: str, cells: Iterable[str]) -> Column:
    return Column(heading, [cell or wording.MISSING for cell in cells], is_level=True)


def results(heading: str, passes: Any, is_judged: Any = True) -> Column:
    cells = np.where(is_judged, np.where(passes, "Pass", "Fail"), "")
    return Column(heading, cells.tolist(), is_result=True)


def percent_change(heading: str, new: Floats, old: Floats) -> Column:
    change = 100 * (new / np.where(old > 0, old, np.nan) - 1)
    return figures(heading, change, wording.signed_percent)


def seconds(heading: str, values: Floats) -> Column:
    return times(heading, values, "s")


def table(*columns: Column) -> PageTable:
    """The columns that hold anything. A table without rows has none, and so is false."""
    return [each for each in columns if not {"", wording.MISSING}.issuperset(each.cells)]


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading


def write_page(template: str, path: Path, **context: Any) -> None:
    html = render(template, **context)
    Path(path).write_text(html, encoding="utf-8", errors="xmlcharrefreplace", newline="\n")


def render(template: str, **context: Any) -> str:
    return _filled(_templates().get_template(template), context)


def render_source(source: str, **context: Any) -> str:
    """For a template of another package, which may extend these."""
    return _filled(_templates().from_string(source), context)


def _filled(template: jinja2.Template, context: Mapping[str, Any]) -> str:
    imports = {**modules(__package__, "pages"), **context.get("more_modules", {})}
    return template.render(context, pack=Packer().pack, imports=imports)


def macros(template: str) -> Any:
    return _templates().get_template(template).module


@cache
def modules(package: str, prefix: str) -> dict[str, str]:
    """For an import map: each of a package's scripts as an address that holds it whole.

    So the browser links the modules, and the page is still one file.
    """
    scripts = sorted((files(package) / "scripts").iterdir(), key=lambda each: each.name)
    return {
        f"{prefix}/{each.name}": _data_uri("text/javascript;charset=utf-8", each.read_bytes())
        for each in scripts
        if each.name.endswith(".js")
    }


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("trafficeq.reporting.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(palette=link_map, text=text, wording=wording)
    return environment


def svg_uri(picture: bytes) -> str:
    return _data_uri("image/svg+xml", picture)


def _data_uri(kind: str, contents: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(contents).decode()}"
