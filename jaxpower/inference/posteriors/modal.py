"""The posterior of any few parameters, standardised about its mode for a lattice."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.maximum.objective import at_each_guess, feasible_axis, guessed_values
from jaxpower.inference.posteriors.base import Frame, Posterior
from jaxpower.inference.priors import Kernel
from jaxpower.numerics import cpu, newton
from jaxpower.numerics.arrays import Array, log_range
from jaxpower.numerics.elementary import log
from jaxpower.numerics.lattice.probes import Step
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Rule
from jaxpower.numerics.sums import CHUNK
from jaxpower.sampling.exponent import ExponentLikelihood, is_conjugate
from jaxpower.sampling.likelihood import inside_log_likelihood
from jaxpower.sampling.sample import Sample

_STEPS_TO_THE_MODE = 60


class ModalPosterior(Posterior):
    """Each coordinate is centred and scaled by its law given those before it, as the curvature at the mode has it.

    An exponent comes last, so that the sample is read once for each value of the others. If it is conjugate, its
    conditional mode is known, and the lattice follows that ridge however it bends.
    """

    def __init__(self, model: Model, sample: Sample, priors: Mapping[str, Kernel], rule: Rule) -> None:
        self.model, self.sample, self.priors, self.rule = model, sample, priors, rule
        self._exponent = model.free_exponent
        names = sorted(model.free, key=lambda name: name == self._exponent)
        self._axes = {name: feasible_axis(model, sample, name, priors[name]) for name in names}
        self._has_ridge = bool(self._exponent and is_conjugate(model, sample) and priors[self._exponent].is_gamma)
        self._searched = names[:-1] if self._has_ridge else names

    def _at(self, u: Sequence[Array], off_ridge: Step, chunk: int) -> tuple[Array, Distribution]:
        """The log density and the distribution, at these values of the searched coordinates."""
        point, total = dict(zip(self._searched, u, strict=True)), 0.0
        if self._exponent is None:
            total = inside_log_likelihood(self._distribution(point), self.sample, chunk)
        else:
            likelihood = ExponentLikelihood.of(self._distribution({self._exponent: 0.0} | point), self.sample)
            if self._has_ridge:
                prior = self.priors[self._exponent]
                centre, width = map(cpu.stored, likelihood.guess(prior.shape, prior.rate))
                point[self._exponent], total = centre + width * off_ridge.widths + off_ridge.onward, log(width)
            exponent = self._axes[self._exponent].point(point[self._exponent])
            total = total + likelihood.constant + likelihood.log_kernel(exponent, chunk)
        priors = sum(self.priors[name].log_density_along(self._axes[name], x) for name, x in point.items())
        return total + priors, self._distribution(point)

    def _distribution(self, point: Mapping[str, Array]) -> Distribution:
        return self.model.at({name: self._axes[name].point(u) for name, u in point.items()})

    def _mode(self) -> newton.Maximum:
        def height(u: newton.Vector, chunk: int = CHUNK) -> Array:
            return self._at(u, Step(0.0), chunk)[0]

        guessed, reach = guessed_values(self.model, self.sample), log_range(self.sample.times.offset)
        starts = [self._axes[name].coordinate(Real.of(guessed[name])) for name in self._searched]
        starts = [jnp.where(jnp.isfinite(each), each, 0) for each in starts]
        heights = at_each_guess(height, tuple(starts))
        best = jnp.argmax(jnp.where(jnp.isfinite(heights), heights, -jnp.inf))
        box = newton.Box((-reach,) * len(starts), (reach,) * len(starts))
        start = tuple(each[best] for each in starts)
        with cpu.hot_loop():
            return newton.maximise(height, start, box, iterations=_STEPS_TO_THE_MODE, tolerance=1e-2)

    @functools.cached_property
    def frame(self) -> Frame:
        mode = self._mode()
        widths, slopes = _conditionals(mode.curvature)

        def at(steps: Sequence[Step], chunk: int) -> tuple[Array, Distribution]:
            offsets: list[Array] = []
            u = []
            for centre, width, row, step in zip(mode.point, widths, slopes, steps, strict=False):
                # The shear stops where the steps leave the lattice, since it describes the density only near its mode.
                offsets.append(newton.dot(row, offsets) + width * step.widths)
                u.append(centre + offsets[-1] + step.onward)
            with cpu.hot_loop():
                return self._at(list(map(cpu.stored, u)), steps[-1], chunk)

        ridge = [jnp.maximum(self.sample.failure_count + self.priors[name].shape, 0.1) ** -0.5 for name in self._ridge]
        return Frame(at, (*widths, *ridge), self._axes)

    @property
    def _ridge(self) -> list[str]:
        return list(self._axes)[len(self._searched) :]


def _conditionals(precision: newton.Matrix) -> tuple[list[Array], list[list[Array]]]:
    """For a normal law, each variable's deviation given those before it, and its slopes on them."""
    rows = [list(row) for row in precision]
    widths: list[Array] = []
    slopes: list[list[Array]] = []
    for last in reversed(range(len(rows))):
        pivot = jnp.clip(jnp.abs(rows[last][last]), 0.1, 1e20)
        widths.insert(0, jax.lax.rsqrt(pivot))
        slopes.insert(0, [-entry / pivot for entry in rows[last][:last]])
        rows = [[rows[i][j] + rows[i][last] * slopes[0][j] for j in range(last)] for i in range(last)]
    return widths, slopes
