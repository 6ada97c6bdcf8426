"""The steps that every format shares between its draft and a network that is fit to solve."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from trafficeq.errors import InputError
from trafficeq.formats.reading import Reading
from trafficeq.model.draft import Draft
from trafficeq.model.network import Network
from trafficeq.model.validation.build import build, finish


def build_with_options(draft: Draft, reading: Reading) -> Network:
    """Let the user's options override the files, and check the tables."""
    options = reading.options
    for name in ("toll_weight", "distance_weight", "period_hours"):
        if (value := getattr(options, name)) is not None:
            setattr(draft, name, float(value))
            if name in draft.classes and draft.classes.given(name).any():
                problem = f"Classes with a {name} of their own keep it, whatever the option says"
                reading.findings.doubt(problem, "Change it in the class, or remove it there.")
    if options.length_unit is not None:
        draft.units = replace(draft.units, length=options.length_unit)
    if options.demand is not None and not draft.demand:
        from trafficeq.formats.demand_files import read_demand_file

        try:
            draft.demand = read_demand_file(options.demand, Path(), draft.classes, reading)
        except InputError as error:
            reading.findings.stop(error)
    network = build(draft, reading.findings)
    return replace(network, warnings=reading.findings.warnings, inputs=reading.inputs)


def finished(read: Callable[[], Network], reading: Reading) -> Network:
    """Run a reader, then the checks of the whole. Raises with every error that was found."""
    try:
        network = read()
    except InputError as error:
        reading.findings.stop(error)
        raise reading.findings.refusal() from None
    network = replace(network, inputs=reading.inputs)
    return finish(network, reading.findings, skip_unreachable=reading.options.skip_unreachable)
