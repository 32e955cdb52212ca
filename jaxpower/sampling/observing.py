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
        _check_can_give(scheme, data)
        return scheme.observe(data)
    if scheme is not None:
        raise InputError(f"{scheme} is a scheme to simulate. To fit data, name a built-in one.")
    if data.has_intervals or data.is_truncated:
        return Observations.of(data)
    if data.removed is not None and (data.censored is None or not data.censored.any()):
        return Progressive().observe(data)
    found = _RightCensored.of(data)
    return found if found.censored.any() else found.under(Complete(found.size))


def _check_can_give(scheme: PlannedScheme, data: LifeData) -> None:
    if data.is_truncated:
        raise InputError(
            f"Under {scheme.name} every unit is watched from new, but the data are truncated. Leave the scheme out."
        )
    if data.has_intervals and not getattr(scheme, "takes_spans", False):
        row = int((data.lower < data.times).argmax())
        raise InputError(
            f"At {data.where(row)}, a failure is known only to lie in an interval, but {scheme.name} times every "
            "failure. Leave the scheme out."
        )


class _RightCensored(Observations):
    def repeatable(self) -> Observations:
        """Censoring only at the largest time is a Type-I or Type-II test."""
        is_last = self.times == self.times[-1]
        if self.scheme is not None or self.censored[~is_last].any():
            return self
        stopped = observe(self.data, Type2() if self.failures[is_last].any() else Type1())
        note = f"Every censored unit left at the largest time, so the bootstrap treats the data as {stopped.scheme}."
        return dataclasses.replace(stopped, notes=(note,))
