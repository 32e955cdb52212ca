"""Where a search over several samples starts: each family's own guesses, along a regression of the log times."""

from __future__ import annotations

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.several.layout import Life
from jaxpower.distributions.several.link import Line
from jaxpower.distributions.several.settings import Settings
from jaxpower.inference.likelihood.base import family_guesses
from jaxpower.inference.likelihood.whitening import orthonormal
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import ONE, Array, slope
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.sample import Sample

# The weight of the samples with no failure, so that every term has some.
_SLIGHT = 1e-3


def spread(weights: Array, variances: Array, residuals: Array) -> Array:
    found = jnp.sqrt((weights * (variances + residuals * residuals)).sum())
    return jnp.where(found > 1e-6 * jnp.abs(residuals).max() + 1e-12, found, 1)


def _regression(terms: Array, weights: Array, values: Array) -> tuple[Array, Array]:
    """The coefficients and the residuals."""
    basis, mixtures = orthonormal(terms, weights)
    projections = (basis * weights * values).sum(1, keepdims=True)
    return (projections * mixtures).sum(0), values - (projections * basis).sum(0)


def _of_life(likelihood: Any, life: Life) -> tuple[Array, dict[str, Array]]:
    """Its failures, and its guesses."""
    counts, means, variances = likelihood.each(Sample.failure_moments, life.mode)
    is_among, dtype = likelihood.is_among([life]), means.dtype
    failures = jnp.where(is_among, counts, 0).sum() + _SLIGHT
    weights = jnp.where(is_among, counts + _SLIGHT * failures / is_among.sum(), 0).astype(dtype)
    weights = weights / weights.sum()
    centre = (weights * means).sum()
    lines = {own: source for own, source in life.sources.items() if isinstance(source, Line)}
    trends = {own: _regression(likelihood.terms(line), weights, means - centre) for own, line in lines.items()}
    residuals = [each for _, each in trends.values()] or [means - centre]
    sd_log = functools.reduce(jnp.minimum, [spread(weights, variances, each) for each in residuals])

    def at(mean_log: Array) -> dict[str, Array]:
        found = family_guesses(life.family, life.family.parameters, mean_log, sd_log, dtype)
        for own in life.sources.keys() - found.keys():
            # No step of stress hastens the clock.
            zeros = jnp.zeros_like(jax.tree.leaves(found)[-1])
            found[own] = Magnitude.from_log(zeros) if likelihood.layout.own_parameters[own].axis.is_positive else zeros
        return {own: lines[own].height(x) if own in lines else _number(x) for own, x in found.items()}

    levels, rises = slope(at, centre) if lines else (at(centre), {})
    found = {source: levels[own] for own, source in life.sources.items() if isinstance(source, str)}
    for own, line in lines.items():
        level, rise = (jnp.where(jnp.isfinite(x), x, 0) for x in (levels[own], rises[own]))
        coefficients = [rise * each for each in trends[own][0]]
        found |= dict(zip(line.coefficients, [level + coefficients[0], *coefficients[1:]], strict=True))
    return failures, found


def _number(guess: Array) -> Array:
    return guess.log if isinstance(guess, Magnitude) else guess


def _with_best_exponents(likelihood: Any, guess: dict[str, Array], values: dict[str, Array]) -> dict[str, Array]:
    """Each exponent is scaled so that as many failures are expected as were seen."""
    layout, population = likelihood.layout, likelihood.model.at(values)

    def expected(mode: int, settings: Settings, sample: Sample) -> Array:
        life = population.at(settings).life(mode)
        if life.exponent is None:
            return jnp.zeros((), sample.dtype)
        return life.magnitude(life.exponent.parameter).value * ExponentLikelihood.of(life, sample).exposure

    in_mode = functools.cache(lambda mode: likelihood.parts.each(functools.partial(expected, mode)))
    shifted = {}
    for source in dict.fromkeys(x.sources[x.family.exponent.parameter] for x in layout.lives if x.family.exponent):
        name = source.coefficients[0] if isinstance(source, Line) else source
        axis = source.axis if isinstance(source, Line) else layout.parameters[name].axis
        if name in guess and axis == Axis():
            lives = layout.lives_of(name)
            total = sum(jnp.where(likelihood.is_among([life]), in_mode(life.mode), 0).sum() for life in lives)
            shift = jnp.log(jnp.maximum(likelihood.failures_of(lives).sum(), 0.1) / total)
            shifted[name] = guess[name] + jnp.where(jnp.isfinite(shift), shift, 0).astype(guess[name].dtype)
    return guess | shifted


def guesses(likelihood: Any) -> dict[str, Array]:
    """As `Likelihood.guesses`. A shared parameter takes the mean of its lives' guesses."""
    model, layout = likelihood.model, likelihood.layout
    by_life = [_of_life(likelihood, life) for life in layout.lives]
    count = max(len(column) for _, own in by_life for column in own.values())
    found = {}
    for name in layout.parameters:
        shared = [(weight, own[name]) for weight, own in by_life if name in own]
        columns = [x if len(x) == count else x[np.arange(count) % len(x)] for _, x in shared]
        weights = [weight / sum(each for each, _ in shared) for weight, _ in shared] if len(shared) > 1 else [ONE]
        found[name] = newton.dot(weights, columns).astype(columns[0].dtype)
    # The free coefficients make up for those that are fixed elsewhere than they were guessed.
    beside_fixed = [x for line in layout.lines if model.fixed.keys() & line.coefficients for x in line.coefficients]
    for each in likelihood.whitenings(set(beside_fixed) & set(model.free)):
        found |= each.coefficients(model.fixed | each.projected(found))

    def as_values(numbers: dict[str, Array]) -> dict[str, Any]:
        return {
            x: Magnitude.from_log(numbers[x]) if layout.parameters[x].axis.is_positive else numbers[x] for x in numbers
        }

    found = {name: found[name] for name in model.free}
    if any(family.exponent for family in layout.families):
        found = jax.vmap(lambda guess: _with_best_exponents(likelihood, guess, as_values(guess)))(found)
    return as_values(jax.lax.stop_gradient(found))
