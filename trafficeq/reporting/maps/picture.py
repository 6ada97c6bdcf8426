"""Write a map as a picture. Only doing so imports matplotlib, which a page's maps do not need."""

from pathlib import Path

from trafficeq.reporting.maps.link_map import LinkMap


def draw(link_map: LinkMap, path: Path) -> None:
    from trafficeq.reporting.maps.figure import compose
    from trafficeq.reporting.maps.sheet import house_style, picture_format, render

    kind = picture_format(path)
    with house_style():
        picture = render(compose(link_map), kind)
    path.write_bytes(picture)
