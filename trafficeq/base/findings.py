"""Errors and doubts about an input, collected so that the user sees them all at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from trafficeq.base.errors import InputError
from trafficeq.base.wording import counted

CASES_SHOWN = 8
CASES_IN_A_WARNING = 3
GROUPS_SHOWN = 40
WARNINGS_FOLLOW = "These warnings may explain it:"
WARNINGS_IN_A_REFUSAL = 8

# What the account most often says of an item.
READ, OWN, LEFT_OUT, NOT_GIVEN = "read", "kept as your own", "left out", "not given"
UNREAD = "not read"  # so far: another table may yet come from that sheet


@dataclass
class Finding:
    """One kind of fault: what is wrong, the first places where it is, and what to do."""

    problem: str
    remedy: str
    cases: list[str] = field(default_factory=list)
    count: int = 0

    def as_line(self) -> str:
        shown = self.cases[:CASES_IN_A_WARNING]
        cases = ": " + "; ".join([*shown, *self._more(shown)]) if shown else ""
        return f"{self.problem}{cases}. {self.remedy}".strip()

    def __str__(self) -> str:
        if self.count <= 1:
            return self.as_line()
        lines = [f"  - {case}" for case in (*self.cases, *self._more(self.cases))]
        return "\n".join([f"{self.problem}:", *lines, f"  {self.remedy}"]).rstrip()

    def _more(self, shown: list[str]) -> list[str]:
        return [f"and {self.count - len(shown):,} more"] if self.count > len(shown) else []


@dataclass
class Findings:
    """Errors stop a run. Doubts, and choices made for the user, become its warnings."""

    errors: list[Finding] = field(default_factory=list)
    doubts: list[Finding] = field(default_factory=list)
    # By file or table: each column, sheet or setting in it, and what that was taken to be.
    account: dict[str, dict[str, str]] = field(default_factory=dict)

    def taken_as(self, source: str, item: str, meaning: str) -> None:
        """A reader that knows the format speaks first, and its word stands."""
        items = self.account.setdefault(source, {})
        if items.get(item, UNREAD) == UNREAD:
            items[item] = meaning

    def error(self, problem: str, remedy: str, cases: Iterable[str] = (), count: int = 0) -> None:
        """`cases` is read only as far as it is shown, so a lazy one needs its `count`."""
        _add(self.errors, problem, remedy, cases, count)

    def doubt(self, problem: str, remedy: str, cases: Iterable[str] = (), count: int = 0) -> None:
        _add(self.doubts, problem, remedy, cases, count)

    def stop(self, error: InputError) -> None:
        """Record an error that ended the reading of a file."""
        if not isinstance(error, Refused):
            self.errors.append(Finding(str(error).removesuffix("."), ""))

    def raise_errors(self) -> None:
        if self.errors:
            raise self.refusal()

    def refusal(self) -> InputError:
        """The errors, and the warnings, since a choice made in reading may be their cause."""
        lines = [f"  - {warning}" for warning in self.warnings[:WARNINGS_IN_A_REFUSAL]]
        if len(self.doubts) > len(lines):
            lines.append(f"  - and {len(self.doubts) - len(lines):,} more")
        heading = [WARNINGS_FOLLOW] if lines else []
        return Refused("\n".join([_listed(self.errors), *heading, *lines]))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(doubt.as_line() for doubt in self.doubts)

    def __str__(self) -> str:
        groups = (("error", self.errors), ("warning", self.doubts))
        parts = [f"{counted(len(each), kind)}:\n\n{_listed(each)}" for kind, each in groups if each]
        return "\n\n".join(parts) or "No errors and no warnings."


class Refused(InputError):
    """Raised for the errors that a `Findings` already holds."""


def _add(found: list[Finding], problem: str, remedy: str, cases: Iterable[str], count: int) -> None:
    same = next((each for each in found if (each.problem, each.remedy) == (problem, remedy)), None)
    if same is None:
        found.append(same := Finding(problem, remedy))
    is_full = count == 1 and len(same.cases) == CASES_SHOWN
    listed = [] if is_full else list(islice(cases, CASES_SHOWN) if count else cases)
    if listed and listed[0] in same.cases:
        return  # two checks met the same cells
    same.count += count or len(listed)
    same.cases = (same.cases + listed)[:CASES_SHOWN]


def _listed(found: list[Finding]) -> str:
    more = [f"And {len(found) - GROUPS_SHOWN:,} more."] if len(found) > GROUPS_SHOWN else []
    return "\n".join([*map(str, found[:GROUPS_SHOWN]), *more])
