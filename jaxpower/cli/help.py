"""A command's `--help`: its options under headings, and the terms that it takes."""

from typing import Any

from typer.core import TyperCommand

# Each of these options opens a section, which runs to the next.
_HEADINGS = {
    "group": "Several samples",
    "column": "Reading the file",
    "start_column": "Sheets with dates",
    "batch_size": "Devices and clusters",
    "format": "General",
}
_KINDS = {"compare": ("models", "schemes"), "plan": ("models", "schemes", "targets")}


class ListingCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {}
        heading = "Options"
        for each in self.get_params(ctx):
            heading = _HEADINGS.get(each.name or "", heading)
            is_argument = each.param_type_name == "argument"
            sections.setdefault("Arguments" if is_argument else heading, []).append(each.get_help_record(ctx))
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
