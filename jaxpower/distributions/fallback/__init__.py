"""Numerical stand-ins for whatever a family has no formula for."""

from jaxpower.distributions.fallback.density import limits, log_derivative
from jaxpower.distributions.fallback.expectation import entropy, log_mean, mgf, moment, variance
from jaxpower.distributions.fallback.guessing import guesses
from jaxpower.distributions.fallback.inversion import invert
from jaxpower.distributions.fallback.peak import mode

__all__ = ["entropy", "guesses", "invert", "limits", "log_derivative", "log_mean", "mgf", "mode", "moment", "variance"]
