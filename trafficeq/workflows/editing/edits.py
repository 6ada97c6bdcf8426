"""Add, replace and remove a scheme's changes. Each edit is checked before it is kept."""

from contextlib import suppress
from dataclasses import replace

from trafficeq.base.errors import InputError
from trafficeq.model.network import Network
from trafficeq.scenarios.selection import Change
from trafficeq.workflows.editing import changes as lists
from trafficeq.workflows.editing.answers import Answers
from trafficeq.workflows.editing.change_words import words_for
from trafficeq.workflows.editing.changes import ChangeList, Changes, bare
from trafficeq.workflows.editing.schemes import Scheme

Edited = tuple[Scheme, str]  # with a sentence on any other change that went


def add(answers: Answers, scheme: Scheme, change: Change) -> Edited:
    present = _present(answers, scheme)
    new = lists.with_link_ids(bare(change), present)
    changes, replaced = lists.with_change(scheme.changes, new, answers.network, present)
    if new["action"] == "add" and replaced:
        return scheme, f"That road is there already: {_named(replaced)}."
    if list(map(bare, replaced)) == [new]:
        return scheme, ""
    went = f"This takes the place of {_named(replaced)}." if replaced and new in changes else ""
    return scheme.with_changes(_with_words(answers, scheme, changes, new)), went


def alter(answers: Answers, scheme: Scheme, old: Change, change: Change) -> Edited:
    if old not in (changes := list(scheme.changes)):
        raise InputError("That change is no longer in the list.")
    at, new = changes.index(old), lists.with_link_ids(bare(change), _present(answers, scheme))
    _with_words(answers, scheme, [*changes[:at], new], new)  # its own faults are refused
    changes[at] = new
    kept, went = _without_dependents(answers, scheme, changes, old)
    return scheme.with_changes(_with_words(answers, scheme, kept, new)), went


def remove(answers: Answers, scheme: Scheme, old: Change) -> Edited:
    if old not in (changes := list(scheme.changes)):
        return scheme, ""
    changes.remove(old)
    kept, went = _without_dependents(answers, scheme, changes, old)
    return scheme.with_changes(kept), went


def step(scheme: Scheme, steps: int) -> Edited:
    """Undo, or redo."""
    position = scheme.position + steps
    return replace(scheme, position=position) if 0 <= position < len(scheme.history) else scheme, ""


def words_of(answers: Answers, scheme: Scheme) -> list[str]:
    """For each change. One from a file may have none of its own."""
    words = [str(each.get("description") or "") for each in scheme.changes]
    if not all(words):
        with suppress(InputError):  # the refusal comes with the answer
            network = answers.network_of(scheme.change_list)
            said = zip(scheme.changes, network.changes[len(answers.network.changes) :], strict=True)
            words = [
                own or words_for(c, network, s) for own, (c, s) in zip(words, said, strict=True)
            ]
    return [own or f"A change: {c['action']}" for own, c in zip(words, scheme.changes, strict=True)]


def _present(answers: Answers, scheme: Scheme) -> Network:
    try:
        return answers.network_of(scheme.change_list)
    except InputError:  # the model has changed under it
        return answers.network


def _with_words(answers: Answers, scheme: Scheme, changes: list[Change], new: Change) -> Changes:
    network = answers.network_of(ChangeList(scheme.version, changes))
    sentences = network.changes[len(answers.network.changes) :]
    return [
        {**each, "description": words_for(each, network, sentence)} if each is new else each
        for each, sentence in zip(changes, sentences, strict=True)
    ]


def _without_dependents(
    answers: Answers, scheme: Scheme, changes: Changes, old: Change
) -> tuple[list[Change], str]:
    def can_be_made(some: Changes) -> bool:
        with suppress(InputError):
            return answers.network_of(ChangeList(scheme.version, some)) is not None
        return False

    kept, dropped = lists.without_dependents(changes, [old], can_be_made)
    went = f"{_named(dropped)} cannot stand without it, and went too. Undo brings all back."
    return kept, went if dropped else ""


def _named(changes: Changes) -> str:
    return " and ".join(f"“{each.get('description') or each['action']}”" for each in changes)
