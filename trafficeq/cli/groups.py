"""Declare a set of options once for all the commands that take it, and warn of repeats."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from typer import Option
from typer.core import TyperCommand

from trafficeq.base.option_names import flag
from trafficeq.cli import terminal

Command = Callable[..., None]


class Spec(NamedTuple):
    kind: Any
    placeholder: str
    help: str
    flags: tuple[str, ...] = ()  # where the field's name is not the spelling
    parse: Callable[[Any], Any] | None = None  # from the text given to the field's value


@dataclass(frozen=True)
class Group:
    """Options that are fields of one dataclass, which holds their defaults and checks them."""

    owner: type
    specs: dict[str, Spec]

    def plus(self, **specs: Spec) -> "Group":
        return Group(self.owner, self.specs | specs)

    def without(self, *names: str) -> "Group":
        return Group(
            self.owner, {key: each for key, each in self.specs.items() if key not in names}
        )

    def parameters(self) -> list[inspect.Parameter]:
        parameters = []
        for name, spec in self.specs.items():
            default = None if spec.parse else getattr(self.owner, name)
            flags = spec.flags or (flag(name),)
            option = Option(*flags, metavar=spec.placeholder or None, help=spec.help)
            kind: Any = spec.kind | None if default is None else spec.kind
            annotation: Any = Annotated[kind, option]
            parameters.append(
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
                )
            )
        return parameters

    def take(self, given: dict[str, Any]) -> Any:
        """Remove this group's options from `given`, and return them as one object."""
        values = {}
        for name, spec in self.specs.items():
            if (value := given.pop(name)) is not None:
                values[name] = spec.parse(value) if spec.parse else value
        return self.owner(**values)


def grouped(**groups: Group) -> Callable[[Command], Command]:
    """Offer each named parameter of a command as its group's options."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(**given: Any) -> None:
            built = {name: group.take(given) for name, group in groups.items()}
            command(**given, **built)

        parameters = []
        for name, own in inspect.signature(command).parameters.items():
            parameters += groups[name].parameters() if name in groups else [own]
        gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gather.__annotations__ = {each.name: each.annotation for each in parameters}
        return gather

    return decorate


class WarnsOfRepeats(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        names = [word.partition("=")[0] for word in args]
        terminal.warn(
            f"{option.opts[0]} is given {count} times, and only the last was used."
            for option in self.params
            if not getattr(option, "is_flag", True) and not option.multiple
            if (count := sum(name in option.opts for name in names)) > 1
        )
        return super().parse_args(ctx, args)
