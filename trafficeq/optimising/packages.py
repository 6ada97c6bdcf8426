"""Choose schemes at given prices: by trying every package, or else the most promising ones."""

from collections.abc import Iterable, Iterator
from itertools import combinations, islice

import numpy as np

from trafficeq.base.arrays import Floats
from trafficeq.optimising.pairwise import PairwiseModel, Worth
from trafficeq.optimising.programme import Choice, Package, Programme
from trafficeq.optimising.trials import Trials

NOTHING: Package = frozenset()
GREEDY_SHARE, PAIRS_SHARE = 2 / 3, 1 / 3  # of the solves that are left
BATCH = 8  # packages that are proposed between two fits of the model
PAIR_STARTS = 4  # climbs on each draw that start from its best pairs
LEAST_WIDTH = 3  # of a greedy step that cannot try every scheme


def every_package(programme: Programme, start: Package = NOTHING) -> Iterator[Package]:
    yield start
    for k in range(max(start, default=-1) + 1, len(programme.schemes)):
        if programme.allows(start | {k}):
            yield from every_package(programme, start | {k})


def packages_up_to(programme: Programme, most: int) -> list[Package] | None:
    """All that are allowed, unless they are more than `most`."""
    found = list(islice(every_package(programme), most + 1))
    return found if len(found) <= most else None


class PackageSearch:
    def __init__(self, trials: Trials, prices: tuple[float, ...]) -> None:
        self._trials, self._prices, self._programme = trials, prices, trials.programme
        self._count = len(self._programme.schemes)
        self._cost = np.array([each.cost for each in self._programme.schemes])
        self._weight = np.maximum(self._cost, 1e-9 * self._cost.max(initial=0) or 1.0)
        self._alone = np.zeros(self._count)
        self._random = np.random.default_rng(0)

    def run(self) -> None:
        trials, singles = self._trials, self._additions(NOTHING)
        nothing, *alone = self._values([NOTHING, *(frozenset([k]) for k in singles)])
        self._alone[singles] = np.where(np.isfinite(alone), alone, 0) - np.nan_to_num(
            nothing, neginf=0
        )
        if every := packages_up_to(self._programme, trials.left + len(self._tried())):
            # The likeliest first, in case the run is stopped.
            self._values(sorted(every, key=lambda each: -self._alone[list(each)].sum()))
            return
        with trials.at_most(trials.left - self._size()):
            self._grow_greedily(self._weight)
            self._grow_greedily(np.ones(self._count))
            with trials.at_most(PAIRS_SHARE * trials.left):
                self._values(islice(self._covering_pairs(), trials.left))
            while proposed := self._proposals():
                self._values(proposed)
        self.prune()

    def prune(self) -> None:
        """Try the best without each of its schemes, until none can go."""
        best = None
        while best != (best := self._best()):
            self._values(best - {k} for k in sorted(best))

    def _values(self, packages: Iterable[Package]) -> Floats:
        return self._trials.values(Choice(each, self._prices) for each in packages)

    def _tried(self) -> dict[Package, float]:
        own = (each for each in self._trials.outcomes if each.prices == self._prices)
        return {each.package: self._trials.value(each) for each in own}

    def _best(self) -> Package:
        found = self._trials.best(Choice(each, self._prices) for each in self._tried())
        return found.package if found else NOTHING

    def _additions(self, package: Package) -> list[int]:
        others = (k for k in range(self._count) if k not in package)
        return [k for k in others if self._programme.allows(package | {k})]

    def _size(self) -> int:
        """The most schemes that the budget could buy."""
        return int(np.sum(np.sort(self._cost).cumsum() <= self._programme.budget))

    def _grow_greedily(self, weight: Floats) -> None:
        """Add the scheme that gains most for its weight, by full runs, while any gains."""
        package, allowance = NOTHING, GREEDY_SHARE * self._trials.left
        steps = max(self._size() - 1, 1)
        is_affordable = steps * (self._count - (steps + 1) / 2) <= allowance
        width = self._count if is_affordable else max(int(allowance / steps), LEAST_WIDTH)
        while added := sorted(self._additions(package), key=lambda k: -self._alone[k] / weight[k]):
            added = added[:width]
            now, *more = self._values([package, *(package | {k} for k in added)])
            gain = (np.array(more) - np.nan_to_num(now, neginf=0)) / weight[added]
            if gain.max() <= 0:
                return
            package |= {added[int(gain.argmax())]}

    def _covering_pairs(self) -> Iterator[Package]:
        """Packages in which every two schemes meet, as some help only together."""
        is_new, tried = ~np.eye(self._count, dtype=bool), self._tried()
        for package in (each for each in tried if tried[each] > -np.inf):
            is_new[np.ix_(list(package), list(package))] = False
        usable = [k for k in range(self._count) if tried.get(frozenset([k]), -np.inf) > -np.inf]
        pairs = list(combinations(usable, 2))
        for row in self._random.permutation(len(pairs)):
            if is_new[pairs[row]] and self._programme.allows(package := frozenset(pairs[row])):
                while more := [
                    k
                    for k in self._additions(package)
                    if k in usable and is_new[k, list(package)].any()
                ]:
                    package |= {more[int(is_new[np.ix_(more, list(package))].sum(axis=1).argmax())]}
                is_new[np.ix_(list(package), list(package))] = False
                yield package

    def _proposals(self) -> list[Package]:
        """Thompson sampling: each is the best untried package of one draw from the model."""
        tried, best, found = self._tried(), self._best(), list[Package]()
        model, known = PairwiseModel(tried, self._count), set(tried)
        pairs = filter(self._programme.allows, map(frozenset, combinations(range(self._count), 2)))
        seeds = [NOTHING, *pairs]
        for _ in range(BATCH):
            worth = model.draw(self._random)
            starts = [best, *(seeds[k] for k in np.argsort(-worth(seeds))[:PAIR_STARTS])]
            tops = {self._climb(self._filled(start, worth), worth) for start in starts}
            if new := sorted(
                {p for top in tops for p in (top, *self._neighbours(top))} - known, key=sorted
            ):
                found.append(new[int(worth(new).argmax())])
                known.add(found[-1])
        return found

    def _filled(self, package: Package, worth: Worth) -> Package:
        """Cost counts to a random power, as neither gain nor gain for money is always right."""
        weight = self._weight ** self._random.random()
        while added := self._additions(package):
            now, *more = worth([package, *(package | {k} for k in added)])
            if (gain := (np.array(more) - now) / weight[added]).max() <= 0:
                break
            package |= {added[int(gain.argmax())]}
        return package

    def _climb(self, package: Package, worth: Worth) -> Package:
        while True:
            near = [package, *self._neighbours(package)]
            if not (step := int(worth(near).argmax())):
                return package
            package = near[step]

    def _neighbours(self, package: Package) -> Iterator[Package]:
        """With one scheme more, one fewer, or one in place of another."""
        yield from (package | {k} for k in self._additions(package))
        for dropped in sorted(package):
            yield (rest := package - {dropped})
            yield from (rest | {k} for k in self._additions(rest) if k != dropped)
