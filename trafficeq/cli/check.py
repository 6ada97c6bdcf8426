"""`trafficeq check`."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping

from typer import Exit

from trafficeq.base.findings import LEFT_OUT, NOT_GIVEN, OWN, READ, UNREAD
from trafficeq.cli import options, terminal
from trafficeq.cli.groups import grouped
from trafficeq.formats.options import ReadOptions

_WIDTH = 100
_HEADINGS = (READ, OWN, LEFT_OUT, NOT_GIVEN, UNREAD)


@grouped(reading=options.READING)
def run(model: options.Model, *, reading: ReadOptions) -> None:
    """Show how a model is read, and list every error and doubt, without solving it."""
    from trafficeq.model.network import HOW_TO_GET_DEMAND
    from trafficeq.validation.reachability import has_open_link
    from trafficeq.workflows.check import check

    findings = check(model, reading)
    for source, items in findings.account.items():
        terminal.say("\n".join([source, *_lines(items)]))
    if findings.errors or findings.doubts:
        terminal.note(str(findings))
    if findings.network is None or not has_open_link(findings.network):
        terminal.say(f"{model} cannot be solved as it is.")
        raise Exit(terminal.BAD_INPUT)
    if len(findings.network.demand):
        terminal.say(f"{model} can be solved.")
    else:
        terminal.say(f"{model} can be solved once it has demand. {HOW_TO_GET_DEMAND}")


def _lines(items: Mapping[str, str]) -> Iterator[str]:
    """Items that were taken the same way share a line."""
    alike = defaultdict(list)
    for item, meaning in items.items():
        if meaning.startswith(f"{READ} as "):
            item, meaning = item + meaning.removeprefix(READ), READ
        alike[meaning].append(item)
    for meaning, names in alike.items():
        listed = ", ".join(names)
        line = f"{meaning}: {listed}" if meaning.startswith(_HEADINGS) else f"{listed}: {meaning}"
        yield from textwrap.wrap(
            line,
            _WIDTH,
            initial_indent="  ",
            subsequent_indent="      ",
            break_long_words=False,
            break_on_hyphens=False,
        )
