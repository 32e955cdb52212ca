"""The built-in families. Each is one file, and one line here."""

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families.chen import Chen
from jaxpower.distributions.families.exponential import Exponential
from jaxpower.distributions.families.lognormal import Lognormal
from jaxpower.distributions.families.power import Power
from jaxpower.distributions.families.weibull import Weibull
from jaxpower.distributions.families.weighted_power import WeightedPower

_LISTED: list[type[Distribution]] = [
    Power,
    WeightedPower,
    Chen,
    Exponential,
    Weibull,
    Lognormal,
]
FAMILIES = {family.name: family for family in _LISTED}
