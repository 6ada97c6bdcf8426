"""What the readers of one model share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from trafficeq.base import limits
from trafficeq.base.errors import InputError
from trafficeq.base.findings import NOT_GIVEN
from trafficeq.base.option_names import flag
from trafficeq.formats.options import GMNS_ONLY, ReadOptions
from trafficeq.tables.sources import Sources


@dataclass
class LoadContext(Sources):
    """The sources of one model, with the user's options for reading them."""

    options: ReadOptions = field(default_factory=ReadOptions)
    why_no_demand: str = ""  # where a reader looked for some in vain
    _chain: list[Path] = field(default_factory=list)

    @contextmanager
    def inside(self, path: Path) -> Iterator[None]:
        """Mark a file as being read, so that it cannot be its own base."""
        path = path.resolve()
        if path in self._chain:
            circle = [each.name for each in self._chain[self._chain.index(path) :]]
            raise InputError(
                f"The 'base' files form a circle: {' -> '.join([*circle, path.name])}. "
                "Let one of them name a network as its base."
            )
        if len(self._chain) > limits.SCENARIO_CHAIN:
            raise InputError(
                f"{self._chain[0].name} rests on more bases than the limit of "
                f"{limits.SCENARIO_CHAIN}. Convert one of them to a network."
            )
        self._chain.append(path)
        try:
            yield
        finally:
            self._chain.pop()

    def found_no_demand(self, source: str, why: str) -> None:
        """That is no fault until the model is to be solved."""
        self.findings.taken_as(source, "demand", NOT_GIVEN)
        self.why_no_demand = why

    def refuse_options_of_other_formats(self, kind: str) -> None:
        if kind != "TNTP" and self.options.give_way_capacity is not None:
            problem = f"--give-way-capacity applies to TNTP networks, and this is {kind}"
            self.findings.error(problem, "Leave it out, and give those links the give_way cost.")
        for name in GMNS_ONLY if kind != "GMNS" else ():
            if getattr(self.options, name) is not None:
                self.findings.doubt(f"{flag(name)} was not used", "It applies to GMNS folders.")
