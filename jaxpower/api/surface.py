"""A fit to several samples as a surface: the time by which a share has failed, under any settings, with its band."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.distributions.several.population import Population
from jaxpower.distributions.several.settings import MODE, Labels, Settings, place_among
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.methods.mle import MLE
from jaxpower.inference.targets.base import Quantile
from jaxpower.inference.targets.several import At
from jaxpower.io.documents import Band
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.compiling import stored_jit

Values = dict[str, np.ndarray]  # of each free parameter, at some points

_STEP = 1e-4  # in standard errors
_CLOUD = 2000
# Rows go through in batches of one length, so that a plot's many curves share a program.
_BATCH = 128
_LARGE_BATCH = 16_384


def _law(population: Population, is_on_test: bool) -> Any:
    if not is_on_test:
        return population.distribution()
    if MODE in population.settings and population.layout.modes:
        return population.life(int(place_among(population.settings, MODE, population.layout.modes)), True)
    return population.on_test()


@functools.partial(stored_jit, static=(0, 1))
def _evaluated(method: str, is_on_test: bool, model: Model, points: Values, settings: Settings, x: Array) -> Array:
    """Points by rows."""

    def one(values: Any, own: Settings, x: Array) -> Array:
        return getattr(_law(model.at(values).at(own), is_on_test), method)(x)

    return jax.vmap(lambda values: jax.vmap(functools.partial(one, values))(settings, x))(points)


@stored_jit
def _profiled(estimator: MLE, model: Model, sample: Any, level: Array, settings: Settings, shares: Array) -> Array:
    request = Request(model, sample, (), level, rung=Rung(Effort.CAREFUL))
    peak = estimator.peak(request)

    def ends(row: tuple[Settings, Any]) -> Array:
        target = At(Quantile(row[1]), row[0]) if row[0] else Quantile(row[1])
        found = estimator.estimates_at(peak, request._replace(targets=(target,)))
        return jnp.stack([found.lower[0, 0], found.upper[0, 0]])

    return jax.lax.map(ends, (settings, shares)).T


@dataclasses.dataclass(frozen=True)
class Surface:
    """The band comes from the first of these that it has: a profile, a cloud of the posterior, or a covariance."""

    model: Model
    level: float
    values: Mapping[str, float] | None = None  # without them, the centre is the cloud's median
    root: np.ndarray | None = None  # of the covariance
    cloud: Values | None = None
    profile: tuple[MLE, Any] | None = None  # with the sample

    def centre(self, method: str, settings: Settings, x: np.ndarray, is_on_test: bool = False) -> np.ndarray:
        """A method of the distribution, at each row's `x` and settings."""
        if self.values is not None:
            points = {name: np.array([value], float) for name, value in self.values.items()}
        else:
            points = self._thinned(_CLOUD if len(x) <= _LARGE_BATCH else 15)
        return np.median(self._at(points, method, settings, x, is_on_test), 0)

    def lives(self, settings: Settings, shares: np.ndarray, is_on_test: bool = False, banded: bool = True) -> Band:
        settings = jax.tree.map(lambda x: np.broadcast_to(x, shares.shape), settings)
        is_on_test = is_on_test and self.model.layout.steps is not None
        centre, ends = self.centre("quantile", settings, shares, is_on_test), np.full((2, len(shares)), np.nan)
        if banded and self.profile is not None and not is_on_test:
            job = functools.partial(_profiled, self.profile[0], self.model, self.profile[1], np.float64(self.level))
            ends = self._in_batches(job, settings, shares, 8)
        elif banded and self.cloud is not None:
            times = self._at(self._thinned(_CLOUD), "quantile", settings, shares, is_on_test)
            ends = np.quantile(times, [(1 - self.level) / 2, (1 + self.level) / 2], 0, method="nearest")
        elif banded and self.root is not None and self.values is not None:
            # Wald's interval for the log life, by central differences along the covariance's axes.
            moves = zip(self.values.items(), _STEP * np.c_[self.root, -self.root], strict=True)
            points = {name: value + move for (name, value), move in moves}
            with np.errstate(all="ignore"):
                ahead, behind = np.split(np.log(self._at(points, "quantile", settings, shares, is_on_test)), 2)
                reach = NormalDist().inv_cdf((1 + self.level) / 2) * np.linalg.norm(ahead - behind, axis=0) / _STEP / 2
                ends = centre * np.exp([-reach, reach])
        return Band(*(np.where(np.isfinite(x) & (x > 0), x, np.nan) for x in (centre, *ends)))

    def _thinned(self, count: int) -> Values:
        assert self.cloud is not None
        size = len(next(iter(self.cloud.values())))
        # At random, since a cloud may be in order, or a lattice.
        kept = np.random.default_rng(0).permutation(size)[:count]
        return {name: values[kept] for name, values in self.cloud.items()}

    def _at(self, points: Values, method: str, settings: Settings, x: np.ndarray, is_on_test: bool) -> np.ndarray:
        job = functools.partial(_evaluated, method, is_on_test, self.model, points)
        return self._in_batches(job, settings, x, _BATCH if len(x) <= _LARGE_BATCH else _LARGE_BATCH)

    def _in_batches(self, job: Callable[..., Array], settings: Settings, x: np.ndarray, batch: int) -> np.ndarray:
        layout, pieces = self.model.layout, []
        settings = jax.tree.map(lambda own: np.broadcast_to(own, x.shape), settings)
        # Groups of different families cannot share a formula.
        is_split = layout.group in settings and len(layout.families) > 1
        groups = settings[layout.group].codes if is_split else np.zeros(len(x))
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            named = {layout.group: Labels((layout.groups[int(group)],), np.zeros(batch))} if is_split else {}
            for start in range(0, len(rows), batch):
                own = np.resize(rows[start : start + batch], batch)
                found = job(jax.tree.map(lambda column, own=own: column[own], settings) | named, x[own])
                pieces.append(np.asarray(found)[:, : len(rows) - start])
        return np.concatenate(pieces, 1)[:, np.argsort(np.argsort(groups, kind="stable"))]
