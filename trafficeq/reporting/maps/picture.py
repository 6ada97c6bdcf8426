"""Write a map as a picture. Only doing so imports matplotlib, which a page's maps do not need."""

from pathlib import Path

from trafficeq.reporting.maps.link_map import LinkMap


def draw(link_map: LinkMap, path: Path) -> None:
    from trafficeq.reporting.maps.figure import as_figure
    from trafficeq.reporting.maps.sheet import picture_format, render

    kind = picture_format(path)
    path.write_bytes(render(as_figure(link_map), kind))
