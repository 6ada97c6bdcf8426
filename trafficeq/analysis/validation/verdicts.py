"""Pass or fail: for each case, and for each kind of case in each group."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from trafficeq.analysis.validation.counts import fit_of, geh
from trafficeq.analysis.validation.record import GROUPS, HELD_OUT, Record, criteria_of, numbers
from trafficeq.base.arrays import Bools, Floats, Texts
from trafficeq.base.ids import objects
from trafficeq.model.criteria import JOURNEYS, KINDS, LINKS, SCREENLINES, TURNS, Criteria, Rule

ROUNDING = 1e-9  # a case on a limit meets it


class Cases(NamedTuple):
    """Sites, screenlines or journeys."""

    kind: Texts
    group: Texts
    observed: Floats
    modelled: Floats
    held_out: Floats  # modelled without it; NaN where it was not held out
    is_judged: Bools  # some criterion limits its own error
    passes: Bools
    passes_held_out: Bools

    @property
    def fails_held_out(self) -> Bools:
        return self.is_judged & ~np.isnan(self.held_out) & ~self.passes_held_out

    def geh_held_out(self, hours: float) -> Floats:
        """NaN where it was not held out."""
        errors = geh(self.observed, np.nan_to_num(self.held_out), hours)
        return np.where(np.isnan(self.held_out), np.nan, errors)


def joined(*parts: Cases) -> Cases:
    return Cases._make(map(np.concatenate, zip(*parts, strict=True)))


class Verdict(NamedTuple):
    kind: str
    group: str
    cases: int
    passing: int
    share_needed: float | None  # a percentage
    percent_rmse: float | None
    most_rmse: float | None

    @property
    def passes(self) -> bool:
        is_enough = 100 * self.passing >= (self.share_needed or 0) * self.cases - ROUNDING
        return is_enough and (self.most_rmse is None or (self.percent_rmse or 0) <= self.most_rmse)


class Judge:
    """Of a completed record."""

    def __init__(self, record: Record, hours: float) -> None:
        self.criteria, sites, lines = criteria_of(record), record["sites"], record["screenlines"]
        kinds = [TURNS if each else LINKS for each in sites["is_turn"]]
        self.sites = self._cases(kinds, sites, "count", "flow", "flow_held_out", hours)
        kinds = [SCREENLINES] * len(lines["site"])
        self.screenlines = self._cases(kinds, lines, "count", "flow", "flow_held_out", hours)
        names, own = ("observed_s", "modelled_s", "held_out_s"), record["journeys"]
        columns = {name: [each.get(name) for each in own] for name in ("group", *names)}
        self.journeys = self._cases([JOURNEYS] * len(own), columns, *names, 1.0)

    def verdicts(self) -> Iterator[Verdict]:
        """The tests first."""
        cases = joined(self.sites, self.screenlines, self.journeys)
        for group in GROUPS:
            is_in = ~np.isnan(cases.held_out) if group == HELD_OUT else cases.group == group
            modelled = cases.held_out if group == HELD_OUT else cases.modelled
            passes = cases.passes_held_out if group == HELD_OUT else cases.passes
            for kind in KINDS:
                share, most = _needs(self.criteria, kind)
                is_own = (cases.kind == kind) & (cases.is_judged | (share is None))
                if (rows := np.flatnonzero(is_in & is_own)).size:
                    fit = fit_of(cases.kind[rows], cases.observed[rows], modelled[rows], 1)
                    passing = int(passes[rows].sum())
                    yield Verdict(kind, group, len(rows), passing, share, fit.percent_rmse, most)

    def doubts(self) -> Iterator[str]:
        for cases in (self.sites, self.screenlines, self.journeys):
            for kind in (each for each in KINDS if _needs(self.criteria, each)[0]):
                if left := int(np.sum((cases.kind == kind) & ~cases.is_judged)):
                    yield (
                        f"No criterion covers {left:,} of the {kind}, so those were not judged. "
                        "Check 'from' and 'to' in the criteria."
                    )

    def as_entries(self) -> list[dict[str, Any]]:
        return [each._asdict() | {"passes": each.passes} for each in self.verdicts()]

    def _cases(
        self, kinds: list[str], table: Record, seen: str, final: str, held: str, hours: float
    ) -> Cases:
        kind, observed, modelled = objects(kinds), numbers(table[seen]), numbers(table[final])
        held_out = numbers(table.get(held, [None] * len(kinds)))
        hourly = observed / hours
        is_judged, passes, passes_held_out = np.zeros((3, len(kind)), bool)
        for rule in filter(_limits_cases, self.criteria.rules):
            own = (kind == rule.kind) & (hourly >= rule.covers[0]) & (hourly <= rule.covers[1])
            is_judged |= own
            passes |= own & _within(rule, hourly, modelled / hours)
            passes_held_out |= own & _within(rule, hourly, held_out / hours)
        group = objects(table["group"])
        return Cases(kind, group, observed, modelled, held_out, is_judged, passes, passes_held_out)


def _limits_cases(rule: Rule) -> bool:
    return {rule.geh, rule.percent, rule.difference} != {None}


def _within(rule: Rule, observed: Floats, modelled: Floats) -> Bools:
    allowed = np.maximum(observed * (rule.percent or 0) / 100, rule.difference or 0)
    is_close = np.abs(modelled - observed) <= allowed + ROUNDING
    return is_close | (geh(observed, np.nan_to_num(modelled), 1) < (rule.geh or 0))


def _needs(criteria: Criteria, kind: str) -> tuple[float | None, float | None]:
    """The share of the cases that must pass, and the most %RMSE."""
    rules = criteria.of(kind)
    most = min((rule.rmse for rule in rules if rule.rmse is not None), default=None)
    return next((rule.share for rule in filter(_limits_cases, rules)), None), most
