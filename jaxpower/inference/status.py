"""What an estimator returns."""

import enum
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.numerics.arrays import Array


class Status(enum.IntEnum):
    """How an estimate came out. Inside `jit` it is a plain integer, and the worse of two is the larger.

    >>> str(Status(3))
    'not_converged'
    """

    OK = 0
    BOUNDARY = 1
    UNDEFINED = 2
    NOT_CONVERGED = 3
    NO_ESTIMATE = 4

    def __str__(self) -> str:
        return self.name.lower()


# Checkpoints store the statuses and these further causes by their codes, so none may change.
NO_INTERVAL = 5  # only a study counts it
OUT_OF_RANGE = 6  # the status of an approximation that fell outside the range of what it stands for
RAISED = 7  # a user's function raised an exception
NAMES = (*map(str, Status), "no_interval", "out_of_range", "raised")


def flag(condition: Array, status: Status) -> Array:
    return jnp.where(condition, jnp.int32(status), jnp.int32(Status.OK))


class Estimate(NamedTuple):
    """A point estimate with its standard error and interval. What is missing is NaN."""

    estimate: Array
    se: Array
    lower: Array
    upper: Array
    status: Array

    def screened(self) -> "Estimate":
        """Withhold every number that the status does not vouch for."""
        status = jnp.maximum(self.status, flag(~jnp.isfinite(self.estimate) & (self.status < 2), Status.NOT_CONVERGED))
        failed = status > Status.UNDEFINED
        return Estimate(
            jnp.where(status > Status.BOUNDARY, jnp.nan, self.estimate),
            jnp.where(failed | ~jnp.isfinite(self.se), jnp.nan, self.se),
            jnp.where(failed, jnp.nan, self.lower),
            jnp.where(failed, jnp.nan, self.upper),
            status,
        )
