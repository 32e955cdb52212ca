"""How hard an estimator tries. Each has a ladder, and a sample that one rung cannot settle goes up to the next."""

from __future__ import annotations

import dataclasses
import enum
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.inference.status import Estimate, Status
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.quadrature import Rule


class Effort(enum.IntEnum):
    """How thorough a program is. `rules_for` gives each one's quadrature, and `maximum/search.py` its search."""

    TUNED = 0  # as QUICK, with tricks that repay their compilation only over very many samples
    QUICK = 1  # for one of many samples: a lattice, or one climb
    FINE = 2  # for a fit: a lattice with longer series for its quantiles, or polished climbs from several starts
    PROBED = 3  # a lattice that can prove a moment infinite
    GRID = 4  # fixed nodes out to the tails: a Clenshaw–Curtis rule for one parameter, and a trapezoid grid for two
    FINE_GRID = 5  # for a fit: the same with a finer grid
    CAREFUL = 6  # adaptive panels, or walks that can prove that there is no peak
    RESCUE = 7  # careful, and L-BFGS where Newton's method fails


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Rung:
    """One attempt at a sample. Its numbers are arguments, so rungs that differ only in those share a program."""

    effort: Effort = dataclasses.field(metadata={"static": True})
    depth: Any = 1  # a lattice's tiles along each axis
    tolerance: Any = 3e-8  # the relative error that a lattice may have
    steps: Any = 100  # of Newton's method, in a quick climb
    differentiable: bool = dataclasses.field(default=False, metadata={"static": True})
    is_closed_form: bool = dataclasses.field(default=False, metadata={"static": True})  # it runs formulas alone

    def tuned(self) -> Rung:
        """The same attempt, for very many samples."""
        return dataclasses.replace(self, effort=Effort.TUNED) if self.effort == Effort.QUICK else self

    def as_argument(self) -> Rung:
        return dataclasses.replace(self, depth=np.int32(self.depth), steps=np.int32(self.steps))


def pooled_over_rungs(attempts: Iterable[tuple[Any, Any]]) -> Any:
    """One sample's results, from each rung's and whether it missed. They are asked for only until none is left open.

    An estimate that one rung settled stays, though the next cannot. So a target fares no worse beside another.
    """

    def better(old: Any, new: Any) -> Any:
        if not isinstance(new, Estimate):
            return new
        stays = (np.asarray(new.status) == Status.NOT_CONVERGED) & (np.asarray(old.status) < Status.NOT_CONVERGED)
        return Estimate(*(np.where(stays, *pair) for pair in zip(old, new, strict=True))) if stays.any() else new

    kept: list[Any] = []
    for results, missed in attempts:
        parts, structure = jax.tree.flatten(results, is_leaf=lambda part: isinstance(part, Estimate))
        kept = list(map(better, kept or parts, parts))
        statuses = [np.asarray(each.status) for each in kept if isinstance(each, Estimate)]
        is_mended = any(map(operator.is_not, kept, parts)) and not any(Status.NOT_CONVERGED in x for x in statuses)
        if is_mended or not missed:
            break
    return jax.tree.unflatten(structure, kept)


class Rules(NamedTuple):
    """The quadrature rules of one rung."""

    line: Rule  # one free parameter
    outer: Rule  # two
    inner: Rule
    latent: Rule  # a future value, given one free parameter
    joint_latent: Rule  # and given two


COARSE_SERIES = 64
_TWO_PROBES = (14.0, 28.0)
_LATENT = Rule(40, probes=_TWO_PROBES, cheap=True)
_FINE_LATENT = _LATENT._replace(order=80, drop=30.0)
_PANELS = Rules(Rule(24, 64), Rule(16, 48, 1e-5), Rule(16, 26, 1e-5), Rule(20, 32), _FINE_LATENT)
# For predictions with one free parameter, whose cdf is exact given that parameter.
SHORT_RULES = _PANELS._replace(line=Rule(48), latent=_LATENT._replace(order=56))
_ROWS_AND_COLUMNS = {Effort.GRID: (256, 128), Effort.FINE_GRID: (384, 192)}


def rules_for(effort: Effort, differentiable: bool, depth: Array | int = 1, tolerance: Number = 3e-8) -> Rules:
    if effort <= Effort.PROBED:
        order = COARSE_SERIES if effort <= Effort.QUICK else 4 * COARSE_SERIES
        lattice = Rule(order, 0, tolerance, cheap=effort < Effort.PROBED, depth=depth, differentiable=differentiable)
        return Rules(*(lattice,) * len(Rules._fields))
    rules = _PANELS
    if effort in _ROWS_AND_COLUMNS:
        rules = rules._replace(line=Rule(112, drop=45.0), latent=_FINE_LATENT)
        # A grid reaches nodes that overflow, which would make every gradient NaN.
        if not differentiable:
            outer, inner = (Rule(count, tolerance=tolerance, is_grid=True) for count in _ROWS_AND_COLUMNS[effort])
            rules = rules._replace(outer=outer, inner=inner, joint_latent=SHORT_RULES.latent)
    return Rules(*(rule._replace(differentiable=differentiable) for rule in rules))


def for_smooth_kernel(rule: Rule) -> Rule:
    """An exponent's kernel never overflows and costs little, so two probes a side decide its tails."""
    return rule if rule.is_lattice else rule._replace(probes=_TWO_PROBES, cheap=True)


def to_seven_digits(rule: Rule) -> Rule:
    """For two-parameter posteriors whose inner integral is cheap enough."""
    return rule._replace(order=20, panels=rule.panels + 8, tolerance=5e-8) if rule.panels else rule
