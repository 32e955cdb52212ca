"""A command's `--help`: its options under headings, and the terms that it takes."""

import collections
from collections.abc import Callable
from typing import Any

import click

from jaxpower.cli.output import say

# Each of these options opens a section, which runs to the next.
_HEADINGS = {
    "group": "Several samples",
    "column": "Reading the file",
    "start_column": "Sheets with dates",
    "batch_size": "Devices and clusters",
    "format": "General",
}
_KINDS = {"compare": ("models", "schemes"), "plan": ("models", "schemes", "targets"), "replay": ("models",)}


class ListingCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Some options repeat, so one that does not must not lose a value in silence."""
        given = [] if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[2]
        for option, count in collections.Counter(given).items():
            if count > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                say(f"Note: {option.opts[0]} takes one value here, and only the last is used.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {}
        heading = "Options"
        for each in self.get_params(ctx):
            heading = _HEADINGS.get(each.name or "", heading)
            if isinstance(each, click.Option):
                sections.setdefault(heading, []).append(each.get_help_record(ctx))
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """From the package's own lists, which load only when help is asked for."""
        from jaxpower.distributions.families import FAMILIES
        from jaxpower.inference.methods import METHODS
        from jaxpower.language import estimators, terms

        known: dict[str, Any] = {
            "models": [*sorted(FAMILIES), "formula", "step_stress"],
            "schemes": [*terms.SCHEMES, "at", "joint"],
            "methods": METHODS,
            "priors": terms.PRIORS,
            "losses": terms.LOSSES,
            "targets": ["B10", *terms.TARGETS, "at"],
            "intervals": estimators.INTERVALS,
        }
        with formatter.section("Terms"):
            formatter.write_dl([(kind, ", ".join(known[kind])) for kind in _KINDS.get(self.name or "", known)])


def command(*params: click.Parameter) -> Callable[[Callable[..., None]], click.Command]:
    """Makes a command of a function, which gets these by name."""
    return click.command(cls=ListingCommand, params=list(params))
