"""Add, alter and remove a scheme's changes. Each edit is checked before it is kept."""

from collections.abc import Iterable
from dataclasses import replace

from trafficeq.base.errors import InputError
from trafficeq.model.matching import same_model
from trafficeq.model.network import Network
from trafficeq.scenarios.selection import Change
from trafficeq.workflows.editing import changes as lists
from trafficeq.workflows.editing.answers import Answers
from trafficeq.workflows.editing.change_words import RefusedChangesError
from trafficeq.workflows.editing.changes import ChangeList, Changes, bare
from trafficeq.workflows.editing.schemes import Scheme

Edited = tuple[Scheme, str]  # with a sentence on any other change that went


def step(scheme: Scheme, steps: int) -> Edited:
    """Undo, or redo."""
    position = scheme.position + steps
    return replace(scheme, position=position) if 0 <= position < len(scheme.history) else scheme, ""


class Editing:
    def __init__(self, answers: Answers, scheme: Scheme) -> None:
        self._answers, self._scheme = answers, scheme
        try:
            self._present, self._is_sound = answers.network_of(scheme.change_list), True
        except RefusedChangesError:  # a file has a fault, or the model has changed under it
            self._present, self._is_sound = answers.network, False
        self._changes = lists.with_ids_written(scheme.changes, answers.network, self._present)

    def _network(self, changes: Changes) -> Network:
        return self._answers.network_of(ChangeList(self._scheme.version, changes))

    def _named(self, positions: Iterable[int]) -> str:
        words = self._answers.words(self._scheme.change_list)
        return " and ".join(f"“{words[k]}”" for k in positions)

    def add(self, change: Change) -> Edited:
        new = lists.with_link_ids(change, self._present)
        replaced = lists.replaced_by(new, self._changes, self._present)
        if new["action"] == "add" and replaced:
            return self._scheme, f"That road is there already: {self._named(replaced)}."
        changes = [each for k, each in enumerate(self._changes) if k not in replaced]
        if lists.may_restore(new) and lists.is_needless(new, self._network(changes)):
            return self._scheme.with_changes(changes), ""
        at = len(changes)
        if new["action"] == "scale_demand":  # of the base's trips, and not of a development's
            at = min(replaced, default=0)
        changes.insert(at, new)
        try:
            changes[at:at] = self._reopening(new, self._network(changes))
        except RefusedChangesError as error:
            raise RefusedChangesError(error.as_for_a_file, at) from error
        others = [k for k in replaced if bare(self._changes[k]) != bare(new)]
        if replaced and not others and same_model(self._network(changes), self._present):
            return self._scheme, ""
        went = f"This takes the place of {self._named(others)}." if others else ""
        return self._scheme.with_changes(changes), went

    def _reopening(self, new: Change, network: Network) -> list[Change]:
        """A road that is made one-way must be open the other way, whatever had closed it."""
        ways = lists.ways_of(new, network) if new["action"] == "close" else []
        if len(ways) < 2 or new.get("one_direction") is not True:
            return []
        reopen = {
            "action": "set",
            "links": ways[1],
            "values": {"closed": False},
            "one_direction": True,
        }
        return [] if lists.is_needless(reopen, network) else [reopen]

    def alter(self, old: Change, change: Change) -> Edited:
        if old not in self._scheme.changes:
            raise InputError("That change is no longer in the list.")
        at = self._scheme.changes.index(old)
        changes = dict(enumerate(self._changes)) | {at: lists.with_link_ids(change, self._present)}
        return self._without_dependents(changes, at)

    def remove(self, old: Change) -> Edited:
        if old not in self._scheme.changes:
            return self._scheme, ""
        changes = dict(enumerate(self._changes))
        del changes[self._scheme.changes.index(old)]
        return self._without_dependents(changes, None)

    def _without_dependents(self, changes: dict[int, Change], altered: int | None) -> Edited:
        """`changes` are by their old positions. Those go that name something which has gone."""
        dropped: list[int] = []
        while failing := self._failing(changes, altered):
            dropped += failing
            changes = {k: each for k, each in changes.items() if k not in failing}
        went = (
            f"{self._named(sorted(dropped))} cannot stand without it, and went too. Undo brings "
            "all back."
        )
        return self._scheme.with_changes(list(changes.values())), went if dropped else ""

    def _failing(self, changes: dict[int, Change], altered: int | None) -> list[int]:
        positions, listed = list(changes), list(changes.values())
        if cut := {positions[k] for k in lists.ending_at_lost_nodes(self._changes, listed)} - {
            altered
        }:
            return sorted(cut)
        try:
            self._network(listed)
        except RefusedChangesError as error:
            failing = [positions[k] for k in error.positions]
            if altered in failing or (self._is_sound and not failing):
                at = None if altered is None else positions.index(altered)
                raise RefusedChangesError(error.as_for_a_file, at) from error
            return failing if self._is_sound else []  # otherwise their faults are their own
        return []
