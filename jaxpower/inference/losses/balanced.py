"""Balanced losses (Jafari Jozani, Marchand and Parsian, "Bayesian and robust Bayesian analysis under a general class
of balanced loss functions")."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import jax.numpy as jnp

from jaxpower.errors import InputError
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.losses.summaries import Percentile, Summary
from jaxpower.numerics.arrays import Array, Number


class Balanced(Loss):
    """w·loss(d, MLE) + (1 − w)·loss(d, g). The rule is that of `loss`, for the posterior with mass w moved to the MLE.

    The `anchor` is the target's MLE.

    >>> from jaxpower import Squared
    >>> float(Balanced(Squared(), w=0.25)(3.0, 1.0, anchor=2.0))
    3.25
    """

    loss: Loss
    w: float
    needs_mle: ClassVar[bool] = True

    def validate(self) -> None:
        if not isinstance(self.loss, Loss) or isinstance(self.loss, Balanced):
            raise InputError("balanced takes another kind of loss and a weight, as in balanced(linex(1),0.3).")
        self.require(self.w, lambda w: (w >= 0) & (w <= 1), "w must lie from 0 to 1")

    def __call__(self, d: Array, g: Array, anchor: Array) -> Array:  # type: ignore[override]
        return self.w * self.loss(d, anchor) + (1 - self.w) * self.loss(d, g)

    def cost_about(self, anchor: Any, d: Array, g: Array) -> Array:
        return self(d, g, anchor)

    def unbalanced(self) -> Loss:
        return self.loss

    def _chances(self, p: Number) -> tuple[Array, Array]:
        """The posterior's chance below the mixture's p-quantile, if the anchor lies below that, and if above."""
        rest = jnp.maximum(1 - self.w, 1e-30)
        return (p - self.w) / rest, p / rest

    def _percentiles(self, p: Number) -> list[Summary]:
        """A chance that the posterior does not have is not used, and `p` stands in for it."""
        chances: list[Array] = [jnp.where((q > 1e-9) & (q < 1 - 1e-9), q, p) for q in self._chances(p)]
        return list(map(Percentile, chances))

    def needs(self) -> list[Summary]:
        own = [self._percentiles(each.p) if isinstance(each, Percentile) else [each] for each in self.loss.needs()]
        return [summary for summaries in own for summary in summaries]

    def rule_about(self, anchor: Any, values: Sequence[Array]) -> Array:
        given = iter(values)
        mixed: list[Array] = []
        for summary in self.loss.needs():
            if isinstance(summary, Percentile):
                low, high = self._chances(summary.p)
                ends = jnp.where(low > 1e-9, next(given), -jnp.inf), jnp.where(high < 1 - 1e-9, next(given), jnp.inf)
                mixed.append(jnp.clip(anchor, *ends))
            else:
                mixed.append(summary.mixed(next(given), anchor, self.w))
        return self.loss.rule(*mixed)
