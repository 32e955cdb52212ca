"""How a sample comes about. Each built-in scheme is one file, and one line here."""

from jaxpower.sampling.schemes.base import PlannedScheme
from jaxpower.sampling.schemes.complete import Complete
from jaxpower.sampling.schemes.progressive import Progressive
from jaxpower.sampling.schemes.records import LowerRecords, UpperRecords
from jaxpower.sampling.schemes.type1 import Type1
from jaxpower.sampling.schemes.type2 import Type2

_LISTED: list[type[PlannedScheme]] = [
    Complete,
    Type2,
    Type1,
    Progressive,
    LowerRecords,
    UpperRecords,
]
SCHEMES = {scheme.name: scheme for scheme in _LISTED}
