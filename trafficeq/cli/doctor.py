"""`trafficeq doctor`."""

from typer import Exit

from trafficeq.cli import terminal


def run() -> None:
    """Show the versions and the cache, and test the compiled solver."""
    from trafficeq.workflows import doctor

    terminal.say_table(doctor.installation())
    rows, is_right = doctor.trial()
    terminal.say_table(rows)
    if not is_right:
        terminal.note(
            "Error: the solver is wrong on this machine, so do not use its results. Set the "
            "variable TRAFFICEQ_KERNELS to numba, and try again."
        )
        raise Exit(1)
    terminal.say("The solver works.")
