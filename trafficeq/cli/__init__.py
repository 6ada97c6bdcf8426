"""The `trafficeq` command: arguments, progress and exit status.

Each command imports what it needs when it runs, so that `--help` loads no numerical library.
"""

import errno
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from trafficeq.base.errors import InputError
from trafficeq.base.version import __version__
from trafficeq.cli import (
    calibrating,
    installation,
    models,
    solving,
    startup,
    studies,
    terminal,
    viewing,
)
from trafficeq.cli.groups import WarnsOfRepeats

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    *(solving.solve, models.check, models.build, models.convert, viewing.map, viewing.report),
    *(studies.compare, studies.scan, solving.gravity, calibrating.calibrate, viewing.serve),
    *(studies.optimise, studies.appraise),
    *(installation.example, installation.schema, installation.doctor),
):
    app.command(cls=WarnsOfRepeats)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"trafficeq {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Traffic equilibria, flow maps and scenario reports.

    To try it, run `trafficeq example braess` and then `trafficeq solve braess.json`.

    Exit status: 0 done; 1 out of memory; 2 bad input or usage, or no room to write; 3 stopped short
    of the gap or a part missing, results written and marked so.
    """
    startup.tune_process()


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    terminal.tolerate_any_text()
    try:
        with terminal.showing_log():
            app(arguments, prog_name="trafficeq")
    except InputError as error:
        terminal.note(f"Error: {error}")
        sys.exit(terminal.BAD_INPUT)
    except MemoryError:
        terminal.note("Error: out of memory. Close other programs, or use a larger machine.")
        sys.exit(1)
    except OSError as error:
        # Such as under the cache of compiled code, or under a file that takes our output.
        if error.errno not in NO_ROOM:
            raise
        place = f" to {error.filename}" if error.filename else ""
        terminal.note(f"Error: Cannot write{place}: {error.strerror}. Make room on the disk.")
        sys.exit(terminal.BAD_INPUT)
