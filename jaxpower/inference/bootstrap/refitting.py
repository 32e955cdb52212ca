"""The base of the estimators that a bootstrap can repeat."""

from __future__ import annotations

import dataclasses
from typing import ClassVar

from jaxpower.distributions.model import Model
from jaxpower.inference.bootstrap.intervals import KINDS, Bootstrap
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.status import Estimate


class Refittable(Estimator):
    """A subclass writes `refit`. It has no interval unless a bootstrap is asked for."""

    interval: str = "auto"

    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none", *KINDS)

    def validate(self) -> None:
        asked = Bootstrap.read(self.interval)
        if asked and asked.kind in self.interval_kinds:
            vars(self)["interval"] = str(asked)
        else:
            super().validate()

    @property
    def bootstrap(self) -> Bootstrap | None:
        return Bootstrap.read(self.interval)

    def in_general_form(self, model: Model) -> Estimator:
        return dataclasses.replace(self, interval=self.bootstrap.kind) if self.bootstrap else self

    def refit(self, request: Request) -> Estimate:
        """All but a bootstrap's interval."""
        raise NotImplementedError

    def run(self, request: Request) -> Estimate:
        return self.bootstrap.run(self, request) if self.bootstrap else self.refit(request)
