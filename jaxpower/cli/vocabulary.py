"""The terms that `--help` lists. They come from the package's own lists, which load only when help is asked for."""

from typing import Any

from typer.core import TyperCommand


class ListingCommand(TyperCommand):
    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from jaxpower.distributions.families import FAMILIES
        from jaxpower.inference.methods import METHODS
        from jaxpower.language import estimators, terms

        known: dict[str, Any] = {
            "models": FAMILIES,
            "schemes": terms.SCHEMES,
            "methods": METHODS,
            "priors": terms.PRIORS,
            "losses": terms.LOSSES,
            "targets": terms.TARGETS,
            "intervals": estimators.INTERVALS,
        }
        with formatter.section("Terms"):
            formatter.write_dl([(kind, ", ".join(names)) for kind, names in known.items()])
