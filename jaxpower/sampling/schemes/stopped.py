"""What the tests that stop all units at once have in common."""

from __future__ import annotations

import dataclasses

import numpy as np

from jaxpower.errors import InputError
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.schemes.base import PlannedScheme


class StoppedTest(PlannedScheme):
    """In data, the survivors may be listed, or left to n."""

    n: int | None = None

    @property
    def size(self) -> int:
        return self._given("n")

    def _units_in(self, found: Observations) -> int:
        count, lists_survivors = int(found.failures.sum()), found.censored.any()
        if self.n is None and not lists_survivors:
            raise InputError(f"{self} does not say how many units were on test. Write {self.name}(n=...).")
        units = self.n or found.size
        if count > units:
            raise InputError(f"The data has {count} failures, but {self} has only {units} units. Mend n.")
        if lists_survivors:
            self._agree("n", found.size, "units")
        return units

    def _ended(self, found: Observations, end: float, at_a_failure: bool) -> Observations:
        """The failures, and every other unit censored at `end`."""
        failed = found.failures > 0
        rows, times, failures = found.rows[failed], found.times[failed], found.failures[failed]
        if len(times) and times[-1] > end:
            raise InputError(
                f"At {found.data.where(int(rows[-1]))}, the failure at {times[-1]:g} is after the test stopped "
                f"at {end:g}. Mend the time, or mark that unit as censored."
            )
        astray = (found.censored > 0) & (found.times != end)
        if astray.any():
            raise InputError(
                f"At {found.data.where(int(found.rows[astray][0]))}, a unit is censored at {found.times[astray][0]:g}, "
                f"but {self.name} censors only at the end, {end:g}. Leave the scheme out to fit right-censored data."
            )
        survivors = self.size - failures.sum()
        if survivors and not at_a_failure:
            rows, times, failures = (
                np.append(rows, len(found.data.times)),
                np.append(times, end),
                np.append(failures, 0),
            )
        censored = np.append(np.zeros_like(failures[1:]), survivors)
        return dataclasses.replace(found.under(self), rows=rows, times=times, failures=failures, censored=censored)
