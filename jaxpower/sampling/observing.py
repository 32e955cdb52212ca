"""Which scheme life data follows."""

import dataclasses

from jaxpower.errors import InputError
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.schemes.base import PlannedScheme, Scheme
from jaxpower.sampling.schemes.complete import Complete
from jaxpower.sampling.schemes.progressive import Progressive
from jaxpower.sampling.schemes.type1 import Type1
from jaxpower.sampling.schemes.type2 import Type2


def observe(data: LifeData, scheme: Scheme | None = None) -> Observations:
    """Under the scheme that the user names, or the one that the data implies."""
    if isinstance(scheme, PlannedScheme):
        return scheme.observe(data)
    if scheme is not None:
        raise InputError(f"{scheme} is a scheme to simulate. To fit data, name a built-in one.")
    if data.removed is not None and (data.censored is None or not data.censored.any()):
        return Progressive().observe(data)
    found = Observations.of(data)
    return found if found.censored.any() else found.under(Complete(found.size))


def as_stopped_test(observations: Observations) -> Observations:
    """Censoring only at the largest time is a Type-I or Type-II test, which a bootstrap can repeat."""
    end, times = observations.times[-1], observations.times
    if observations.scheme is not None or (times[observations.censored > 0] != end).any():
        return observations
    stopped = observe(observations.data, Type2() if observations.failures[times == end].any() else Type1())
    note = f"Every censored unit left at the largest time, so the tests treat the data as {stopped.scheme}."
    return dataclasses.replace(stopped, notes=(note,))
