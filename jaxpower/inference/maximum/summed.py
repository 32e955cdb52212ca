"""A criterion of one sample's ranks, summed over several samples."""

from __future__ import annotations

from typing import Any, ClassVar

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.population import on_test, under
from jaxpower.distributions.several.settings import Settings
from jaxpower.errors import InputError
from jaxpower.inference.maximum.objective import Objective
from jaxpower.numerics.arrays import Array
from jaxpower.sampling.parts import Parts
from jaxpower.sampling.sample import Sample


class _Summed(Objective):
    of_one: ClassVar[type[Objective]]

    @property
    def peaks(self) -> str:
        return "all"

    def criterion(self, distribution: Distribution, chunk: int) -> Array:
        plain = Model(self.model.layout.family)

        def of_part(settings: Settings, sample: Sample, chunk: int) -> Array:
            return self.of_one(plain, sample).criterion(on_test(under(distribution, settings)), chunk)

        return Parts.of(self.sample).total(of_part, chunk)


def summed(kind: type[Objective]) -> type[Objective]:
    return type(f"Summed{kind.__name__}", (_Summed,), {"of_one": kind})


def ranked_samples(method: str, model: Model, sample: Any) -> list[Sample]:
    """Those within which the method ranks the lives. Raises `InputError` where ranks say nothing of the model."""
    parts = Parts.of(sample).parts
    if model.layout.modes:
        raise InputError(
            f"{method} ranks the units' lives, and the ranks do not tell the modes apart. Use mle or bayes."
        )
    if any(part.is_stack and part.sample.times.offset.shape[-1] == 1 for part in parts):
        raise InputError(f"{method} ranks the lives at each setting, and here each has its own. Use mle or bayes.")
    return [part.sample for part in parts]
