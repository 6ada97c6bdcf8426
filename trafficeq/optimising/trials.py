"""The candidates that have been solved, within a limit on their number."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from trafficeq.base.arrays import Floats
from trafficeq.optimising.programme import REVENUE, Choice, Outcome, Programme

TIE_PER_EXCESS = 10  # values that differ by less than this many excess costs are taken as equal
Solve = Callable[[Sequence[Choice]], Iterator[tuple[int, Outcome]]]  # as a runner's `run`


class OutOfSolvesError(Exception):
    """The present part of the search has had its share."""


class StoppedError(Exception):
    """By the user, or by the loss of the cluster."""


class Trials:
    def __init__(self, programme: Programme, solve: Solve, limit: int) -> None:
        self.programme, self._solve, self._limit = programme, solve, limit
        self.outcomes: dict[Choice, Outcome] = {}
        self.solves, self.ran_short = 0, False
        if not programme.prices:
            self.outcomes[Choice(frozenset(), ())] = Outcome()

    @property
    def left(self) -> int:
        return self._limit - self.solves

    @contextmanager
    def at_most(self, count: float) -> Iterator[None]:
        """The block ends where it would take more solves than this."""
        whole, self._limit = self._limit, min(self._limit, self.solves + int(count))
        try:
            with suppress(OutOfSolvesError):
                yield
        finally:
            self._limit = whole

    def values(self, choices: Iterable[Choice]) -> Floats:
        """Solve those that are new, in order. One that cannot be chosen is worth -inf."""
        choices = list(choices)
        new = [each for each in dict.fromkeys(choices) if each not in self.outcomes]
        batch, found = new[: max(self.left, 0)], {}
        try:
            for position, outcome in self._solve(batch):
                found[position], self.solves = outcome, self.solves + 1
        finally:
            # In the order asked for, so that the search does not depend on which ends first.
            self.outcomes |= {batch[position]: found[position] for position in sorted(found)}
        if len(found) < len(batch):
            raise StoppedError
        if len(batch) < len(new):
            self.ran_short = True
            raise OutOfSolvesError
        return np.array(list(map(self.value, choices)))

    def value(self, choice: Choice) -> float:
        return value_of(self.outcomes[choice], self.programme.aim)

    def tie(self, choice: Choice) -> float:
        """How near another's value must be to count as the same."""
        rounding = 1e-12 * abs(self.value(choice))
        if self.programme.aim == REVENUE:
            return 1e3 * rounding
        return TIE_PER_EXCESS * self.outcomes[choice].excess_cost + rounding

    def best(self, among: Iterable[Choice] | None = None) -> Choice | None:
        """Of equals, the one that builds least."""
        usable = [
            c for c in (self.outcomes if among is None else among) if self.value(c) > -math.inf
        ]
        if not usable:
            return None
        top = max(usable, key=self.value)
        equals = (
            c for c in usable if self.value(c) >= self.value(top) - max(self.tie(top), self.tie(c))
        )
        return min(
            equals, key=lambda c: (self.programme.cost(c.package), len(c.package), -self.value(c))
        )


def value_of(outcome: Outcome, aim: str) -> float:
    if outcome.fault:
        return -math.inf
    return outcome.revenue if aim == REVENUE else outcome.net_benefit
