"""The posterior of any few parameters, standardised about its mode for a lattice."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.likelihood.coordinates import Coordinates
from jaxpower.inference.posteriors.base import Frame, Posterior
from jaxpower.inference.priors import Kernel
from jaxpower.numerics import cpu, newton
from jaxpower.numerics.arrays import ZERO, Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.lattice import ridges
from jaxpower.numerics.lattice.probes import Step
from jaxpower.numerics.quadrature import Rule
from jaxpower.numerics.sums import CHUNK, at_each_point
from jaxpower.sampling.exponent import ExponentLikelihood, is_conjugate
from jaxpower.sampling.sample import Sample

_STEPS_TO_THE_MODE = 60


class ModalPosterior(Posterior):
    """Each coordinate is centred and scaled by its law given those before it, as the curvature at the mode has it.

    An exponent comes last, so that the sample is read once for each value of the others. If it is conjugate, its
    conditional mode is known, and the lattice follows that curve however it bends.
    """

    def __init__(self, model: Model, sample: Sample, priors: Mapping[str, Kernel], rule: Rule) -> None:
        self.model, self.sample, self.priors, self.rule = model, sample, priors, rule
        self._exponent = model.free_exponent
        names = sorted(model.free, key=lambda name: name == self._exponent)
        self._coordinates = Coordinates(likelihood_of(model, sample), priors, names=names)
        follows_others = self._exponent and names[1:] and is_conjugate(model, sample) and priors[names[-1]].is_gamma
        self._conjugate = names[-1:] if follows_others else []

    def _at(self, u: Sequence[Array], last: Step, chunk: int) -> tuple[Array, Distribution]:
        """The log density and the distribution. A conjugate exponent is not in `u`, but `last` from its own mode."""
        coordinates = self._coordinates
        stretch = ZERO
        if self._exponent is None:
            return coordinates.log_posterior(u, chunk), coordinates.at(u)
        likelihood = ExponentLikelihood.of(coordinates.at([*u, ZERO] if self._conjugate else u), self.sample)
        if self._conjugate:
            prior = self.priors[self._exponent]
            centre, width = map(cpu.stored, likelihood.guess(prior.shape, prior.rate))
            u, stretch = [*u, centre + width * last.widths + last.onward], log(width)
        total = stretch + likelihood.constant + likelihood.log_kernel(coordinates[-1].value(u[-1]), chunk)
        return total + coordinates.log_prior(u), coordinates.at(u)

    @cpu.hot_loop()
    def _at_node(self, u: Sequence[Array], last: Step, chunk: int) -> tuple[Array, Distribution]:
        return self._at(list(map(cpu.stored, u)), last, chunk)

    def _height(self, u: newton.Vector, chunk: int = CHUNK) -> Array:
        return self._at(u, Step(ZERO), chunk)[0]

    def _mode(self) -> newton.Maximum:
        searched = len(self.model.free) - len(self._conjugate)
        starts = self._coordinates.starts()[:searched]
        heights = at_each_point(self._height, starts)
        best = jnp.argmax(jnp.where(jnp.isfinite(heights), heights, -jnp.inf))
        box = newton.Box(*(ends[:searched] for ends in self._coordinates.box))
        start = tuple(each[best] for each in starts)
        return newton.maximise(self._height, start, box, iterations=_STEPS_TO_THE_MODE, tolerance=1e-2)

    def _ridges(
        self, mode: newton.Maximum, widths: list[Array], slopes: list[list[Array]]
    ) -> tuple[list[Array], Array]:
        points, _, log_volumes = ridges.follow(self._height, jnp.stack(mode.point), mode.value, self._coordinates.reach)
        offsets = [u - centre for u, centre in zip(points, mode.point, strict=True)]
        rows = zip(offsets, slopes, widths, strict=True)
        steps = [(offset - newton.dot(row, offsets[: len(row)])) / width for offset, row, width in rows]
        return steps, log_volumes - sum(map(jnp.log, widths))

    @functools.cached_property
    def frame(self) -> Frame:
        mode = self._mode()
        widths, slopes = conditionals(mode.curvature)

        def at(steps: Sequence[Step], chunk: int) -> tuple[Array, Distribution]:
            offsets: list[Array] = []
            u = []
            for centre, width, row, step in zip(mode.point, widths, slopes, steps, strict=False):
                # The shear stops where the steps leave the lattice, since it describes the density only near its mode.
                offsets.append(newton.dot(row, offsets) + width * step.widths)
                u.append(centre + offsets[-1] + step.onward)
            return self._at_node(u, steps[-1], chunk)

        shapes = [self.sample.failure_count + self.priors[name].shape for name in self._conjugate]
        all_widths = *widths, *(jnp.maximum(shape, 0.1) ** -0.5 for shape in shapes)
        may_bend = len(self.model.free) > 2
        return Frame(at, all_widths, self._coordinates.axes, self._ridges(mode, widths, slopes) if may_bend else None)


def conditionals(precision: newton.Matrix) -> tuple[list[Array], list[list[Array]]]:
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
