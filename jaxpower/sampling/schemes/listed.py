"""What a file lists, set beside what its scheme says."""

import dataclasses

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.sampling.observations import Observations


def one_failure_a_row(listed: Observations) -> Observations:
    """Rows of no failure are dropped. Units withdrawn at tied failures go at the last of them."""
    if listed.failures.sum() > limits.ROWS:
        raise InputError(f"A progressive sample may have {limits.ROWS:,} failures at most. Check the column of counts.")
    rows, times = np.repeat(listed.rows, listed.failures), np.repeat(listed.times, listed.failures)
    removed, failed = np.zeros(len(times), np.int64), listed.failures > 0
    removed[np.cumsum(listed.failures[failed]) - 1] = listed.censored[failed]
    return dataclasses.replace(listed, rows=rows, times=times, failures=np.ones_like(removed), censored=removed)


def check_withdrawals(listed: Observations, times: np.ndarray, censored: np.ndarray, name: str) -> None:
    """A file need not list the units that the scheme withdraws at these times, but what it does list must agree."""
    moments, places = np.unique(np.append(listed.times, times), return_inverse=True)
    said = np.bincount(places[: len(listed.times)], listed.censored, len(moments))
    meant = np.bincount(places[len(listed.times) :], censored, len(moments))
    # A column of removals speaks for every failure, though it may leave out those alive at the end.
    speaks = (said > 0) | ((listed.data.removed is not None) & (moments < times[-1]))
    for place in np.flatnonzero(speaks & (said != meant))[:1]:
        raise InputError(
            f"The data has {said[place]:.0f} withdrawn at {moments[place]:.15g}, but {name[:80]} withdraws "
            f"{meant[place]:.0f} then. Mend one of them, or leave the scheme out."
        )
