"""What a build read, assumed, repaired and dropped."""

import textwrap
from collections import Counter
from dataclasses import dataclass, field

from trafficeq.base.arrays import NamedColumns
from trafficeq.base.findings import Findings
from trafficeq.base.wording import listing

_WRAPPER = textwrap.TextWrapper(100, "  ", "    ", break_long_words=False, break_on_hyphens=False)


@dataclass
class Account:
    """Sentences under their headings. What needs the user's attention goes to `findings`."""

    findings: Findings
    read: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    made: list[str] = field(default_factory=list)
    restrictions: NamedColumns = field(default_factory=dict)  # a row for each in the source

    def __str__(self) -> str:
        lines = []
        for heading in ("read", "assumed", "repaired", "dropped", "made"):
            lines.append(heading.capitalize())
            for sentence in getattr(self, heading) or ["Nothing."]:
                lines += _WRAPPER.wrap(sentence)
        return "\n".join(lines)


def tally(counts: Counter[str], most: int = 8) -> str:
    """As in "footway (310) and service (42)"."""
    return listing((f"{name[:90]} ({count:,})" for name, count in counts.most_common()), most)
