"""Hierarchical Bayes."""

from typing import ClassVar

from jaxpower.inference.methods.bayes import Bayes


class HBayes(Bayes):
    """The Bayes estimate under the prior ∫∫ gamma(a, b) π(a, b) da db, where π is a hyperprior.

    One positive parameter has the hyperprior, and any others have priors. E-Bayes averages the estimates instead.

    >>> from jaxpower import HyperUniform, Sample, families
    >>> found = HBayes({"rate": HyperUniform(1, 1, 2)})(families.Exponential, Sample.of([1.0, 3.0]), "rate")
    >>> round(float(found.estimate), 2)
    0.52
    """

    name: ClassVar[str] = "hbayes"
    takes_hyperprior: ClassVar[bool] = True
