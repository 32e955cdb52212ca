"""Expectations under a density on the real line, in logarithms, with an error estimate and a test of existence.

Integrals nest: the means of one are the terms of the next.
"""

from jaxpower.numerics.quadrature.bulk import survey
from jaxpower.numerics.quadrature.integral import Integral, integrate
from jaxpower.numerics.quadrature.law import Law
from jaxpower.numerics.quadrature.rules import Logged, Point, Rule, Site

__all__ = ["Integral", "Law", "Logged", "Point", "Rule", "Site", "integrate", "survey"]
