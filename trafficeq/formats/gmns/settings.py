"""What config.csv, settings.csv, settings.yml and mode_type.csv say about the model."""

import re
from dataclasses import dataclass

import numpy as np

from trafficeq.base.arrays import Bools, Texts
from trafficeq.base.ids import labels
from trafficeq.base.wording import abbreviated_list
from trafficeq.formats.gmns import dialects, layouts
from trafficeq.formats.gmns.dialects import EARLIER, Dialect
from trafficeq.formats.gmns.folder import Folder
from trafficeq.formats.gmns.sections import has_sections, read_sectioned, read_yaml
from trafficeq.formats.gmns.sheet import Layout, Sheet
from trafficeq.tables.table import Table, empty_table
from trafficeq.validation.settings import crs_name

_CLOCK = r"(\d\d?):?([0-5]\d)"
_SPAN = re.compile(rf"{_CLOCK}\s*[-_–]\s*{_CLOCK}")
_TAPLITE_CONTROLS = {"number_of_iterations", "number_of_processors", "route_output", "odme_mode"}


@dataclass(frozen=True, eq=False)
class Setup:
    tool: Dialect  # whose settings these are
    config: Sheet  # one row
    crs: str | None
    unit: Sheet  # one row, of settings.yml
    first_through: float
    hours: float
    period: int  # its position among the periods, from 1
    modes: Sheet
    files: Sheet  # the demand files that settings.yml lists
    in_period: Bools  # which of those belong to this run
    link_types: Sheet
    has_mode_table: bool  # the classes come from mode_type.csv


def read_setup(folder: Folder) -> Setup:
    config = folder.first_row(folder.read("config.csv", layouts.CONFIG, "the units and the name"))
    sections, is_sectioned = _sections(folder)
    run = folder.sheet(empty_table("settings.csv"), layouts.SETTINGS)
    if not is_sectioned:
        run = folder.read("settings.csv", layouts.SETTINGS, "the settings")
    run = folder.first_row(run)
    has_mode_table = folder.find("mode_type.csv") is not None
    tool = _tool(folder, run, sections, has_mode_table)

    def section(layout: Layout, *names: str) -> Sheet:
        name = next((name for name in names if name in sections), "")
        return folder.sheet(sections.pop(name, empty_table()), layout)

    if has_mode_table:
        modes = folder.read("mode_type.csv", layouts.MODES, "the classes")
        _pass_over(sections, ("mode_types", "agents", "demand_files"), folder)
    else:
        modes = section(layouts.MODES, "mode_types", "agents")
    periods = section(layouts.PERIODS, "demand_periods")
    files = section(layouts.DEMAND_FILES, "demand_files")
    period, in_period = _choose_period(periods, files, folder)
    setup = Setup(
        tool=tool,
        config=config,
        crs=crs_name(config.texts("crs")[0]),
        unit=folder.first_row(section(layouts.UNIT, "unit", "units")),
        first_through=float(run.numbers("first_through_node_id", signed=True)[0]),
        hours=_hours(run, periods, period, tool, folder),
        period=period + 1,
        modes=modes,
        files=files,
        in_period=in_period,
        link_types=section(layouts.link_type_layout(period + 1), "link_types"),
        has_mode_table=has_mode_table,
    )
    _account_for_the_rest(sections, folder)
    return setup


def _sections(folder: Folder) -> tuple[dict[str, Table], bool]:
    """The sections of the settings, and whether settings.csv is made of such."""
    table = folder.find("settings.csv")
    is_sectioned = table is not None and has_sections(table)
    if path := folder.find("settings.yml") or folder.find("settings.yaml"):
        folder.means(path.name, "the settings")
        if is_sectioned:
            problem = f"settings.csv was not used, as {path.name} is used instead"
            folder.findings.doubt(problem, "")
            folder.means("settings.csv", f"not used, as {path.name} is used instead")
        return read_yaml(path, folder.context), is_sectioned
    if table is not None and is_sectioned:
        folder.means(table.name, "the settings")
        return read_sectioned(table, folder.context), True
    return {}, False


def _tool(folder: Folder, run: Sheet, sections: dict[str, Table], has_modes: bool) -> Dialect:
    if folder.options.dialect is not None:
        return dialects.BY_OPTION[folder.options.dialect]
    # A settings.csv that only gives the period may be anyone's.
    if has_modes or len(_TAPLITE_CONTROLS & run.table.columns.keys()) > 1:
        return dialects.TAPLITE
    if any(table.source.endswith("]") for table in sections.values()):
        return dialects.SECTIONED
    if "agents" in sections:
        return dialects.PATH4GMNS
    is_dtalite = sections.keys() & {"assignment", "mode_types", "link_types"}
    return dialects.DTALITE if is_dtalite else dialects.PLAIN


def _pass_over(sections: dict[str, Table], names: tuple[str, ...], folder: Folder) -> None:
    for table in (sections.pop(name) for name in names if name in sections):
        why = "not used, as mode_type.csv is used instead"
        folder.findings.doubt(f"{table.source} was {why}", "Remove the one that is out of date.")
        folder.findings.taken_as(table.source, "(all)", why)


def _account_for_the_rest(sections: dict[str, Table], folder: Folder) -> None:
    for name, table in sections.items():
        is_off = "activate" in table and set(labels(table["activate"])) <= {"0", "false"}
        if name in layouts.HARMLESS_SECTIONS or is_off:
            why = "it is switched off" if is_off else "it has no bearing on an equilibrium"
            folder.findings.taken_as(table.source, "(all)", f"left out, as {why}")
        elif name == "assignment" or len(table.columns) == 1:
            folder.sheet(table, layouts.OTHER_SECTION)
        elif len(table):
            folder.findings.taken_as(table.source, "(all)", "left out; see the warning")
            folder.findings.doubt(f"{table.source} was not read", layouts.USE_A_SCENARIO)


def _period_names(sheet: Sheet) -> Texts:
    return labels([name.lower() for name in sheet.texts(sheet.choose("demand_period", "period"))])


def _choose_period(periods: Sheet, files: Sheet, folder: Folder) -> tuple[int, Bools]:
    """That of the file which --demand names, or else that of the first file."""
    names, wanted = _period_names(periods).tolist(), _period_names(files)
    if names:
        wanted[wanted == ""] = names[0]
        problem = "A demand file's period is not among the demand periods"
        detail = files.first_of("demand_period", "period")
        files.doubt(~np.isin(wanted, names), problem, f"Use {abbreviated_list(names)}.", detail)
    listed = [_file_name(name) for name in files.texts("file_name")]
    given = _file_name(str(folder.options.demand))
    row = listed.index(given) if given in listed else 0
    chosen = wanted[row] if len(files) else next(iter(names), "")
    if others := sorted({*(wanted if len(files) else names)} - {chosen}):
        folder.findings.doubt(
            f"A run has one period, so {chosen!r} was taken and the demand of "
            f"{abbreviated_list(map(repr, others))} was left out",
            "To solve another, list its files first in the settings.",
        )
    in_period = wanted == chosen
    if folder.options.demand is not None:
        in_period = np.arange(len(files)) == row
    return names.index(chosen) if chosen in names else 0, in_period


def _file_name(path: str) -> str:
    return re.split(r"[\\/]", path)[-1].lower()


def _hours(run: Sheet, periods: Sheet, period: int, tool: Dialect, folder: Folder) -> float:
    if (chosen := folder.options.period_hours) is not None:
        folder.findings.taken_as(
            "options", "--period-hours", f"{chosen:g}, whatever the settings say"
        )
        return chosen
    start, end = (run.numbers(f"demand_period_{each}_hours")[0] for each in ("starting", "ending"))
    hours, spanned, remedy = float(end - start), _span(periods, period), "to say otherwise"
    if np.isnan(start) != np.isnan(end):
        problem = "settings.csv gives only one end of the demand period, which was not used"
        folder.findings.doubt(problem, "Give both, or pass --period-hours.")
    if hours <= 0:
        problem = f"The demand period in settings.csv runs from hour {start:g} to {end:g}"
        folder.findings.error(problem, "Let it end after it starts, or pass --period-hours.")
        return 1.0
    source = "settings.csv"
    if np.isnan(hours):
        hours, source = spanned or 1.0, f"{periods.table.source}, where {EARLIER} took 1"
        if tool.capacity_per_period:
            remedy = f"1 to take 'capacity' for the whole period, as {tool.name} does"
    elif spanned not in (None, hours):
        source += f", though {periods.table.source} says {spanned:g}"
    if hours != 1 or spanned not in (None, hours):
        problem = f"The demand covers {hours:g} hours, by {source}"
        folder.findings.doubt(problem, f"Pass --period-hours {remedy}.")
    return hours


def _span(periods: Sheet, row: int) -> float | None:
    """The hours in "0700_0900", which may run past midnight."""
    if not len(periods) or not (text := periods.texts("time_period")[row]):
        return None
    if found := _SPAN.fullmatch(text):
        start_hour, start_minute, end_hour, end_minute = map(int, found.groups())
        minutes = 60 * (end_hour - start_hour) + end_minute - start_minute
        if minutes and start_hour <= 24:
            return (minutes if minutes > 0 else minutes + 24 * 60) / 60
    remedy = "Write it like 0700_0900, or pass --period-hours."
    periods.error([row], "'time_period' is not a span of time", remedy, "time_period")
    return None
