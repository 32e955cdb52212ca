"""Hyperpriors: laws for a gamma prior's own parameters."""

from __future__ import annotations

from typing import ClassVar

from jaxpower.numerics.term import Term


class Hyperprior(Term):
    """A law for a gamma prior's own parameters: its shape is Beta(s, g), and its rate lies in (0, k)."""

    s: float
    g: float
    k: float

    tilt: ClassVar[int]  # the rate's density is (1 + tilt·(2b/k − 1))/k

    def validate(self) -> None:
        for name, value in self.arguments().items():
            self.require(value, lambda x: x > 0, f"{name} must be a positive number")


class HyperUniform(Hyperprior):
    """For E-Bayes: the prior is gamma(a, b), where a is Beta(s, g) and b has density 1/k on (0, k)."""

    tilt: ClassVar[int] = 0


class HyperDecreasing(Hyperprior):
    """For E-Bayes: the prior is gamma(a, b), where a is Beta(s, g) and b has density 2(k − b)/k² on (0, k)."""

    tilt: ClassVar[int] = -1


class HyperIncreasing(Hyperprior):
    """For E-Bayes: the prior is gamma(a, b), where a is Beta(s, g) and b has density 2b/k² on (0, k)."""

    tilt: ClassVar[int] = 1
