"""Which classes the `allowed_uses` of a link or movement let through."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from trafficeq.base.arrays import Bools, Texts
from trafficeq.base.ids import encode
from trafficeq.base.wording import abbreviated_list, quote_value
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.folder import Folder
from trafficeq.formats.gmns.layouts import USE_GROUPS, USES
from trafficeq.formats.gmns.sheet import Sheet

_ANY_VEHICLE = {"all", "auto", "drive", "motor", "motor_vehicle", "vehicle"}
_CARS = {"car", "cars", "passenger", "p", "a", "sov"}
_TRUCKS = {"truck", "trucks", "trk", "hgv", "heavy", "freight", "lorry"}
_OTHERS = {
    *("walk", "w", "ped", "pedestrian", "bike", "b", "bicycle", "bus", "transit", "rail", "tram"),
    *("railway", "aeroway", "hov", "hov2", "hov3", "hov3+", "parking", "shoulder", "twltl"),
    *("none", "closed"),
}
# AequilibraE writes a letter for each mode, in one word. Its t is transit, not truck.
_LETTERS = {"c": "car", "t": "transit", "w": "walk", "b": "bike"}
_VEHICLES = ("vehicle", "vehicles")
_WALKING = {"p": "walk"}  # beside c for cars. Path4GMNS has p for passenger cars instead


class Uses:
    def __init__(self, folder: Folder, classes: Sequence[str], modes: Mapping[str, str]) -> None:
        """With no `classes` the traffic is cars. `modes` has the name that each code stands for."""
        table = folder.read("use_group.csv", USE_GROUPS, "the groups of uses")
        if not table.has_columns("use_group", "uses"):
            table.findings.raise_errors()
        names = [name.lower() for name in table.texts("use_group")]
        self.folder, self.classes = folder, [name.lower() for name in classes] or [""]
        self.known = {*_ANY_VEHICLE, *_CARS, *_TRUCKS, *_OTHERS, *self.classes, *names}
        self.groups = dict(zip(names, map(self._uses_in, table.texts("uses")), strict=True))
        self.codes = {}
        for code, name in ((code.lower(), name.lower()) for code, name in modes.items()):
            if name == "":  # the cars of a model without classes
                self.codes[code] = code if code in self.known else "car"
            elif name in self.classes or (len(code) == 1 and name in _OTHERS):
                self.codes[code] = name
            elif len(code) == 1:  # a mode without trips
                self.codes[code] = _LETTERS.get(code, code)

    def read(self, sheet: Sheet, texts: Texts) -> tuple[Bools, Bools]:
        """Whether each [row, class] is allowed, and whether each row says "closed"."""
        coded = encode(texts)
        written = [self._expanded(self._uses_in(text)) for text in coded.values]
        words = self._spelt_out(written)
        sheet.doubt(
            np.array([self._is_unclear(text) for text in coded.values], bool)[coded.codes],
            "The words of an unknown use were each read as a use",
            "If they are one use, list it in use_definition.csv. If not, put commas between them.",
            lambda row: f"has {quote_value(texts[row])}",
        )
        if unknown := sorted(set().union(*words) - self.known):
            sheet.findings.doubt(
                f"{sheet.table.source} allows uses that are no class of the model, and let no "
                f"traffic through ({abbreviated_list(unknown)})",
                "Correct them, or define them in use_group.csv.",
            )
        narrowed = [self._without_groups(each) for each in words]
        allowed, loosely = self._allowed(narrowed), self._allowed(words)
        sheet.doubt(
            (allowed != loosely).any(axis=1)[coded.codes],
            f"A group of use_group.csv admits only its own uses, where {EARLIER} went by its name "
            "too",
            "Add any class that it should admit to the group.",
        )
        sheet.doubt(
            (loosely != self._allowed(written)).any(axis=1)[coded.codes],
            f"Letters were read as modes, such as c for cars, which {EARLIER} did not do",
            "Define any that means something else in use_group.csv.",
        )
        return allowed[coded.codes], np.array(["closed" in w for w in words], bool)[coded.codes]

    @cached_property
    def _defined(self) -> set[str]:
        sheet = self.folder.try_to_read("use_definition.csv", USES, "the names of uses")
        return set() if sheet is None else _phrases(",".join(sheet.texts("use")))

    def _uses_in(self, text: str) -> set[str]:
        """The specification separates uses by commas, but some files have only spaces."""
        uses = set()
        for phrase in _phrases(text):
            *first, last = phrase.split()
            if not first or phrase in self.known:
                uses.add(phrase)
            elif len(first) == 1 and last in _VEHICLES:  # a heavy vehicle is not just any vehicle
                uses.add(first[0] if first[0] in self.known else phrase)
            elif phrase in self._defined or (last in _VEHICLES and self.known.isdisjoint(first)):
                uses.add(phrase)
            else:
                uses.update(phrase.split())
        return uses

    def _is_unclear(self, text: str) -> bool:
        """As "police car" is, which admits all cars."""
        apart = self._uses_in(text) - _phrases(text)
        return bool(apart - self.known - self.codes.keys() and apart & self.known)

    def _expanded(self, words: set[str]) -> set[str]:
        while more := set().union(*(self.groups.get(word, ()) for word in words)) - words:
            words = words | more
        return words

    def _spelt_out(self, rows: list[set[str]]) -> list[set[str]]:
        """With names for codes. A word such as cpb holds a letter for each mode."""
        unknown = set().union(*rows) - self.known
        letters = _LETTERS | {name: name for name in self.groups} | self.codes
        codes = self.codes
        has_c_and_p = any({"c", "p"} <= set(word) <= {"p", *letters} for word in unknown)
        if has_c_and_p and "p" not in letters:
            letters, codes = letters | _WALKING, codes | _WALKING
        names = {
            word: self._expanded({letters[each] for each in word})
            for word in unknown
            if set(word) <= letters.keys()
        }
        names |= {code: {name} for code, name in codes.items()}
        return [set().union(*(names.get(word, {word}) for word in row)) for row in rows]

    def _without_groups(self, words: set[str]) -> set[str]:
        """A group that the folder defines loses the meaning that its name would have."""
        defined = {name for name, uses in self.groups.items() if uses and name not in uses}
        return (words - (defined - set(self.classes))) or ({"none"} if words else words)

    def _allowed(self, words: list[set[str]]) -> Bools:
        allowed = [[self._allows(each, name) for name in self.classes] for each in words]
        return np.array(allowed, bool).reshape(len(words), len(self.classes))

    def _allows(self, words: set[str], name: str) -> bool:
        if not words or name in words or "all" in words:
            return True
        # A word that is itself a class stands for that class alone.
        general = words - set(self.classes)
        if name in _TRUCKS:
            return bool(general & (_ANY_VEHICLE | _TRUCKS))
        like_cars = is_car(name) or name.startswith("hov")
        return bool(general & (_ANY_VEHICLE | _CARS if like_cars else _ANY_VEHICLE))


def is_car(name: str) -> bool:
    return name.lower() in ("", "auto", *_CARS)


def uses_of(sheet: Sheet) -> Texts:
    return sheet.texts(sheet.choose("allowed_use", "allow_uses", "allowed_uses"))


def _phrases(text: str) -> set[str]:
    return {" ".join(each.split()) for each in re.split("[,;|]", text.lower())} - {""}
