"""Hamiltonian Monte Carlo, for the posterior of any model."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.draws import rays
from jaxpower.inference.draws.cloud import DrawnPosterior
from jaxpower.inference.draws.points import unseeded
from jaxpower.inference.draws.space import Peaks, Space
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.losses.summaries import Value
from jaxpower.inference.methods.chained import ChainEstimator
from jaxpower.inference.posteriors.summarise import Needs
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import Target
from jaxpower.numerics.arrays import NAN, ONE, Array
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.montecarlo import hamiltonian
from jaxpower.numerics.montecarlo.mixture import einsum
from jaxpower.sampling.sample import Sample

_STARTS = 8
# A chain starts from each peak whose log mass is within this of the heaviest's, so that R-hat can tell of them.
_RIVALRY = 5.0
_LEAST_ACCEPTANCE = 0.2


@jax.custom_jvp
def _not_differentiable(x: Array) -> Array:
    return x


@_not_differentiable.defjvp
def _refuse(*_: Any) -> Any:
    raise InputError("mcmc accepts or rejects each move, so its estimates have no derivative. Use bayes.")


class MCMC(ChainEstimator):
    """Bayes estimates over Hamiltonian chains, for any number of parameters. It needs a `key`.

    `draws` are those kept in each chain, after `burn_in` steps that tune the sampler. Whether a moment exists is
    decided from the posterior's tails, and not from the draws.

    >>> from jaxpower import Gamma, Model, Power, Sample
    >>> estimator = MCMC({"shape": Gamma(2, 1)}, draws=5000)
    >>> found = estimator(Model(Power, scale=1), Sample.of([0.5, 0.8]), "shape", key=jax.random.key(0))
    >>> bool(abs(found.estimate - 2.087) < 0.1)
    True
    """

    burn_in: int = 500

    name: ClassVar[str] = "mcmc"

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        return (Rung(Effort.QUICK if in_study else Effort.CAREFUL),)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        return self.chains * (8 * sample.length + 4 * (self.draws + self.burn_in))

    def _sample(self, request: Request) -> tuple[Space, Peaks, Array, Array]:
        """The points are variables by chains by draws. The last part is the share of moves accepted."""
        stream, space = self.stream_of(request), Space(request, self.prior)
        is_single = self.chains == 1 and request.model.family.peaks == "one"
        peaks = space.peaks(1 if is_single else _STARTS)
        masses, order = jax.lax.top_k(peaks.laws.log_masses, len(peaks.laws.log_masses))
        places = order[np.arange(self.chains) % jnp.maximum((masses > masses[0] - _RIVALRY).sum(), 1)]
        normal = special.ndtri(stream.branch("start").uniform((self.chains, space.size), space.dtype))
        spread = jnp.clip(einsum("cij,cj->ci", peaks.laws.roots[places], normal), -1, 1)
        points, accepted = hamiltonian.sample(
            lambda point: space.log_density(tuple(point)),
            peaks.laws.centres[places] + spread,
            peaks.laws.roots[0],
            stream,
            self.burn_in,
            self.draws,
        )
        return space, peaks, _not_differentiable(points.T), accepted

    def posterior(self, request: Request) -> DrawnPosterior:
        """For a plot, from chains of its own."""
        request = request._replace(stream=unseeded())
        space, _, points, _ = dataclasses.replace(self, chains=4, draws=min(self.draws, 4096))._sample(request)
        return DrawnPosterior(space, points.reshape(space.size, -1), jnp.zeros(points[0].size))

    def run_keeping_draws(self, request: Request) -> tuple[Estimate, list[Real]]:
        (space, peaks, points, accepted), needs = self._sample(request), Needs(self.losses, request.with_se)
        tails = rays.examine(space, peaks, list(needs.averaged.values()), thorough=request.effort > Effort.QUICK)
        values = jax.lax.map(space.values, jnp.moveaxis(points, 0, 1))
        signs = values.sign if jnp.ndim(values.sign) == 3 else None
        draws = [
            Real(values.value[:, place], values.log[:, place], ONE if signs is None else signs[:, place])
            for place in range(len(request.targets))
        ]
        verdicts = [
            {key: Value(NAN, infinite) for key, infinite in zip(needs.averaged, column, strict=True)}
            for column in tails.infinite.T
        ]
        is_stuck = ~(accepted > _LEAST_ACCEPTANCE)
        status = jnp.maximum(flag(tails.is_improper, Status.NO_ESTIMATE), flag(is_stuck, Status.NOT_CONVERGED))
        readings = [self.read(needs, each, request.level) for each in draws]
        return self.estimates_of(request, needs, readings, verdicts, status), draws
