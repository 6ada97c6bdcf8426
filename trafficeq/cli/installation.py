"""The commands about trafficeq itself: `example`, `schema` and `doctor`."""

import json
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from trafficeq.cli import terminal


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to copy.")] = None,
) -> None:
    """List the bundled examples, or copy one to the current folder."""
    from trafficeq.workflows.examples import copy_example, descriptions

    if name is None:
        for each, description in descriptions().items():
            terminal.say(f"{each}\n{textwrap.indent(textwrap.fill(description, 76), '    ')}")
        terminal.say("Copy one to the current folder with: trafficeq example NAME")
    else:
        files = copy_example(name, Path())
        terminal.say(f"Copied {', '.join(str(file) for file in files)}")
        terminal.say(f"Solve it with: trafficeq solve {files[0]}")


def schema() -> None:
    """Print the JSON Schema of network and scenario files."""
    from trafficeq.formats.native.schema import json_schema

    terminal.say(json.dumps(json_schema(), indent=2))


def doctor() -> None:
    """Show the versions and the cache, and test the compiled solver."""
    from trafficeq.workflows.doctor import installation, trial

    terminal.say_table(installation())
    rows, is_right = trial()
    terminal.say_table(rows)
    if not is_right:
        terminal.note(
            "Error: the solver is wrong on this machine, so do not use its results. Set the "
            "variable TRAFFICEQ_KERNELS to numba, and try again."
        )
        raise Exit(1)
    terminal.say("The solver works.")
