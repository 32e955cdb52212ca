"""The base of the estimators that a bootstrap can repeat."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

from jaxpower.distributions.model import Model
from jaxpower.inference.bootstrap.intervals import KINDS, Bootstrap
from jaxpower.inference.estimators.base import Estimator
from jaxpower.inference.targets.base import Target


class Refittable(Estimator):
    """It has no interval unless a bootstrap is asked for."""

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

    def posed(self, model: Model, targets: Sequence[Target]) -> Estimator:
        return dataclasses.replace(self, interval=self.bootstrap.kind) if self.bootstrap else self
