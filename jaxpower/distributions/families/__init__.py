"""The built-in families. Each is one file, and one line here."""

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families.burr12 import Burr12
from jaxpower.distributions.families.chen import Chen
from jaxpower.distributions.families.exponential import Exponential
from jaxpower.distributions.families.exponentiated_exponential import ExponentiatedExponential
from jaxpower.distributions.families.exponentiated_weibull import ExponentiatedWeibull
from jaxpower.distributions.families.gamma import Gamma
from jaxpower.distributions.families.gompertz import Gompertz
from jaxpower.distributions.families.inverse_weibull import InverseWeibull
from jaxpower.distributions.families.kumaraswamy import Kumaraswamy
from jaxpower.distributions.families.lindley import Lindley
from jaxpower.distributions.families.loglogistic import LogLogistic
from jaxpower.distributions.families.lognormal import Lognormal
from jaxpower.distributions.families.lomax import Lomax
from jaxpower.distributions.families.pareto import Pareto
from jaxpower.distributions.families.power import Power
from jaxpower.distributions.families.weibull import Weibull
from jaxpower.distributions.families.weibull3 import Weibull3
from jaxpower.distributions.families.weighted_power import WeightedPower

_LISTED: list[type[Distribution]] = [
    Power,
    WeightedPower,
    Chen,
    Exponential,
    Weibull,
    Weibull3,
    Lognormal,
    Gamma,
    LogLogistic,
    Gompertz,
    ExponentiatedExponential,
    ExponentiatedWeibull,
    InverseWeibull,
    Lomax,
    Burr12,
    Kumaraswamy,
    Lindley,
    Pareto,
]
FAMILIES = {family.name: family for family in _LISTED}
