"""The units of link.csv: what is stated goes first, then the evidence, then what is usual."""

from dataclasses import dataclass

from trafficeq.base.units import METRES, METRES_PER_HOUR, speed_unit_for, unit_name
from trafficeq.base.wording import quote_value
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.roads import Roads
from trafficeq.formats.gmns.sheet import Sheet
from trafficeq.validation.lengths import USUAL, Scale

EXACT = (0.99, 1.01)
_SHORTEST_IN_METRES = 30  # a typical link of fewer units is in km or miles
_OPTION, _CONFIG = "the option", "config.csv"


@dataclass(frozen=True)
class Unit:
    name: str
    source: str = ""  # that states it
    reason: str = ""  # for which it is assumed


def choose_units(roads: Roads, scale: Scale | None, by_miles: Scale | None) -> tuple[Unit, Unit]:
    """Of length and speed. `scale` is by the coordinates, and `by_miles` by vdf_length_mi."""
    options, setup = roads.folder.options, roads.setup
    lengths = _statements(roads, options.length_unit, "length", "long_length", "length_unit")
    speeds = _statements(roads, options.speed_unit, "free_speed", "speed", "speed_unit")
    length, speed = next(iter(lengths), None), next(iter(speeds), None)
    settings = _file_of(setup.unit)
    if length and length.source == settings and _is_disproved(length.name, scale):
        # These files are copied from folder to folder, with their units left as they were.
        roads.folder.findings.doubt(
            f"The units in {settings} were not used, as the lengths cannot be in {length.name}",
            f"To insist, pass --length-unit {length.name}.",
        )
        length, speed = None, None if speed and speed.source == settings else speed
    usual = None
    if length is None:
        length, usual = _assumed(roads, scale, by_miles, speed)
    if speed is None:
        speed = usual or Unit(
            speed_unit_for(length.name), "", f"to go with lengths in {length.name}"
        )
    _state(roads, length, speed, _earlier(roads, scale, lengths, speeds))
    return length, speed


def _statements(roads: Roads, option: str | None, column: str, config: str, key: str) -> list[Unit]:
    """All that state one unit, the weightiest first."""
    known, links = METRES if column == "length" else METRES_PER_HOUR, roads.links
    stated = [Unit(option, _OPTION)] if option else []
    if column in links.units:
        stated.append(Unit(links.units[column], f"the header {links.table.title(column)!r}"))
    for sheet, name in ((roads.setup.config, config), (roads.setup.unit, key)):
        if unit := _declared(sheet, name, known, None if stated else key.replace("_", "-")):
            stated.append(Unit(unit, _file_of(sheet)))
    # An option is there to overrule the files.
    if not option and (other := next((u for u in stated if u.name != stated[0].name), None)):
        links.findings.doubt(
            f"{column!r} was read in {stated[0].name}, by {stated[0].source}, though "
            f"{other.source} says {other.name}",
            "Correct the one that is wrong.",
        )
    return stated


def _file_of(sheet: Sheet) -> str:
    return sheet.table.source.partition(" ")[0].lower()  # without the section


def _declared(sheet: Sheet, name: str, known: dict[str, float], option: str | None) -> str | None:
    written = sheet.texts(name)[0]
    if option and written and unit_name(written) not in known:
        problem = f"{sheet.table.source} has the unknown {name} unit {quote_value(written)}"
        sheet.findings.error(problem, f"Write one of {', '.join(known)}, or pass --{option}.")
    return unit_name(written) if unit_name(written) in known else None


def _is_disproved(unit: str, scale: Scale | None) -> bool:
    """It cannot be the unit, and another can."""
    if scale is None or scale.fits(unit):
        return False
    return scale.likely_unit is None or scale.fits(scale.likely_unit, USUAL)


def _assumed(
    roads: Roads, scale: Scale | None, by_miles: Scale | None, speed: Unit | None
) -> tuple[Unit, Unit | None]:
    """The unit of length, and that of speed where a dialect's custom gives it."""
    conventions = [
        [Unit(unit, "", f"as is usual in {each.name} files") for unit in each.units]
        for each in roads.dialects
        if each.units
    ]
    proven = by_miles.likely_unit if by_miles else None
    if proven and by_miles and by_miles.fits(proven, EXACT):
        usual = next((pair for pair in conventions if pair[0].name == proven), None)
        if usual:
            return usual[0], usual[1]
        # TAPLite's speeds are in km/h, whatever `length` holds beside vdf_length_mi.
        usual_speed = conventions[0][1] if conventions else None
        return Unit(proven, "", "to agree with vdf_length_mi"), usual_speed
    for length, usual_speed in conventions:
        if scale is None or (scale.fits(length.name) and not _is_too_short(length.name, scale)):
            return length, usual_speed
    evident = _evident(scale, speed.name if speed else None)
    if conventions and scale and not scale.fits(evident.name, USUAL):
        # Nothing fits well, so the coordinates are as likely to be at fault.
        nearest = (pair for pair in conventions if pair[0].name == evident.name)
        length, usual_speed = next(nearest, conventions[0])
        return length, usual_speed
    return evident, None


def _is_too_short(unit: str, scale: Scale) -> bool:
    return scale.metres is None and unit == "m" and scale.typical <= _SHORTEST_IN_METRES


def _evident(scale: Scale | None, speed: str | None) -> Unit:
    if scale is not None and (unit := scale.likely_unit) is not None:
        return Unit(unit, "", "which best fits the coordinates")
    long, short = ("mi", "ft") if speed == "mph" else ("km", "m")
    is_short = scale is not None and scale.typical > _SHORTEST_IN_METRES
    return Unit(short if is_short else long, "", "which is a guess")


def _earlier(
    roads: Roads, scale: Scale | None, lengths: list[Unit], speeds: list[Unit]
) -> tuple[str, str]:
    length, speed = (
        next((unit.name for unit in stated if unit.source in (_OPTION, _CONFIG)), None)
        for stated in (lengths, speeds)
    )
    usual = roads.earlier.units
    length = length or (usual[0] if usual else _evident(scale, speed).name)
    return length, speed or (usual[1] if usual else speed_unit_for(length))


def _state(roads: Roads, length: Unit, speed: Unit, earlier: tuple[str, str]) -> None:
    findings, links = roads.folder.findings, roads.links
    links.units |= {"length": length.name, "free_speed": speed.name}
    changed = (length.name, speed.name) != earlier
    before = f"; {EARLIER} took {' and '.join(earlier)}" if changed else ""
    remedy = "Pass --length-unit and --speed-unit to say otherwise."
    if length.reason or speed.reason:
        parts = [f"lengths were read in {length.name}"] if length.reason else []
        if speed.reason:
            parts.append(f"speeds {'' if parts else 'were read '}in {speed.name}")
        reason = length.reason or speed.reason
        problem = f"No config.csv gives the units, so {' and '.join(parts)}, {reason}"
        findings.doubt(problem + before, remedy)
    elif changed:
        sources = " and ".join(dict.fromkeys((length.source, speed.source)))
        problem = f"Lengths were read in {length.name} and speeds in {speed.name}, by {sources}"
        findings.doubt(problem + before, remedy)
    mixed = speed.name not in ("m/s", speed_unit_for(length.name))
    if mixed and length.source == _OPTION and speed.source not in ("", _OPTION):
        findings.doubt(
            f"Speeds stay in {speed.name}, by {speed.source}, though lengths are in {length.name}",
            f"If that is wrong too, pass --speed-unit {speed_unit_for(length.name)}.",
        )
