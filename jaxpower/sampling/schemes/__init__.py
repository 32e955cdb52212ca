"""How a sample comes about. Each built-in scheme is one file, and one line here."""

from jaxpower.sampling.schemes.base import PlannedScheme
from jaxpower.sampling.schemes.binomial_removals import BinomialRemovals
from jaxpower.sampling.schemes.complete import Complete
from jaxpower.sampling.schemes.hybrid import Hybrid
from jaxpower.sampling.schemes.inspected import Inspected
from jaxpower.sampling.schemes.progressive import Progressive
from jaxpower.sampling.schemes.random_censoring import RandomCensoring
from jaxpower.sampling.schemes.records import LowerRecords, UpperRecords
from jaxpower.sampling.schemes.type1 import Type1
from jaxpower.sampling.schemes.type2 import Type2

_LISTED: list[type[PlannedScheme]] = [
    Complete,
    Type2,
    Type1,
    Progressive,
    Hybrid,
    BinomialRemovals,
    RandomCensoring,
    Inspected,
    LowerRecords,
    UpperRecords,
]
SCHEMES = {scheme.name: scheme for scheme in _LISTED}
