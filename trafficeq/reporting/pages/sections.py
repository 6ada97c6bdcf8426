"""The sections that a workflow such as `gravity` adds to report.html.

Each is drawn from that workflow's entry in summary.json and from the solution, and from nothing
else, so that `trafficeq report` can draw it again.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError

Section = Mapping[str, Any]  # what the template knows as `section`


# Their charts import matplotlib, which a report without them does not need.
def _gravity(entry: Any, solution: Solution) -> Section:
    from trafficeq.reporting.pages.gravity_section import gravity_section

    return gravity_section(entry, solution)


def _calibration(entry: Any, solution: Solution) -> Section:
    from trafficeq.reporting.pages.calibration_section import calibration_section

    return calibration_section(entry, solution)


# By the entry's key, which with ".html" is also the name of the template.
SECTIONS: dict[str, Callable[[Any, Solution], Section]] = {
    "gravity": _gravity,
    "calibration": _calibration,
}


def sections(summary: Mapping[str, Any], solution: Solution) -> Iterator[tuple[str, Section]]:
    """Each section's template, and what it shows."""
    for key in filter(summary.__contains__, SECTIONS):
        try:
            yield f"{key}.html", SECTIONS[key](summary[key], solution)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"The entry {key!r} of summary.json is damaged ({type(error).__name__}: {error}). "
                "Copy the whole results folder again, or run its command again."
            ) from error
