"""Junctions in words, for pages and the terminal. Importing this loads no numerical library."""

from collections.abc import Mapping, Sequence

from trafficeq.base.wording import counted
from trafficeq.model import controls

CONTROLS = {
    controls.GIVE_WAY: "give way",
    controls.STOP: "stop",
    controls.ALL_WAY_STOP: "all-way stop",
    controls.ROUNDABOUT: "roundabout",
    controls.SIGNAL: "signals",
    controls.NONE: "no control",
}
NO_CHANGE = "No junction newly fails, and none is relieved."


def level_change(before: str, after: str) -> str:
    """A run that does not list a junction gives it no level."""
    if not (before and after):
        return f"Now level {after}" if after else f"Was level {before}"
    return f"Level {before} → {after}"


def census(by_level: Mapping[str, int]) -> str:
    failing, total = by_level["F"], sum(by_level.values())
    if total == 1:
        level = max(by_level, key=by_level.__getitem__)
        return f"The junction {'fails, at' if failing else 'is at'} level {level}."
    verb = "fail" if failing > 1 else "fails"
    return f"{f'{failing:,}' if failing else 'None'} of the {total:,} junctions {verb}."


def changes(failing: Sequence[str], relieved: Sequence[str], *, named: bool = False) -> str:
    """Of the junctions with these names, of which the first of each kind may be `named`."""
    sentences = []
    for names, one, many in (
        (failing, "newly fails", "newly fail"),
        (relieved, "is relieved", "are relieved"),
    ):
        if names:
            which = f"{':' if len(names) == 1 else ', such as'} {names[0]}" if named else ""
            verb = one if len(names) == 1 else many
            sentences.append(f"{counted(len(names), 'junction')} {verb}{which}.")
    return " ".join(sentences)


def turn_words(turns: str) -> str:
    return turns.replace("reverse", "U-turn").replace(";", ", ")
