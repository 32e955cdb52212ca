"""The built-in families. Each is one file, and one line here."""

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families.chen import Chen
from jaxpower.distributions.families.power import Power
from jaxpower.distributions.families.weighted_power import WeightedPower

_LISTED: list[type[Distribution]] = [
    Power,
    WeightedPower,
    Chen,
]
FAMILIES = {family.name: family for family in _LISTED}
