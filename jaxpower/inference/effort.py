"""How hard an estimator tries. A study starts low, and gives the replications that miss to the next level."""

import enum
from typing import NamedTuple

from jaxpower.numerics.quadrature import Rule


class Effort(enum.IntEnum):
    QUICK = 0
    FINE = 1
    CAREFUL = 2
    RESCUE = 3  # careful, and L-BFGS where Newton's method fails


class Rules(NamedTuple):
    """The quadrature rules of one level of effort."""

    line: Rule  # one free parameter
    outer: Rule  # two
    inner: Rule
    latent: Rule  # a future value, given one free parameter
    joint_latent: Rule  # and given two


_SHORT_LADDER = (14.0, 28.0)
_LATENT = Rule(40, ladder=_SHORT_LADDER, cheap=True)
_JOINT_WINDOW = Rule(32, tolerance=2e-5, drop=16.0)
_FINE_JOINT_WINDOW = Rule(64, tolerance=2e-5, drop=26.0)
_QUICK_LATENT = _LATENT._replace(order=56)
_FINE_LATENT = _LATENT._replace(order=80, drop=30.0)

_RULES = {
    Effort.QUICK: Rules(Rule(48), _JOINT_WINDOW, _JOINT_WINDOW, _QUICK_LATENT, _LATENT._replace(order=24, drop=16.0)),
    Effort.FINE: Rules(Rule(112, drop=45.0), _FINE_JOINT_WINDOW, _FINE_JOINT_WINDOW, _FINE_LATENT, _LATENT),
    Effort.CAREFUL: Rules(Rule(24, 64), Rule(16, 48, 1e-5), Rule(16, 26, 1e-5), Rule(20, 32), _FINE_LATENT),
}


def rules_for(effort: Effort, differentiable: bool) -> Rules:
    return Rules(*(rule._replace(differentiable=differentiable) for rule in _RULES[min(effort, Effort.CAREFUL)]))


def for_smooth_kernel(rule: Rule) -> Rule:
    """An exponent's kernel never overflows and costs little, so two probes a side decide its tails."""
    return rule._replace(ladder=_SHORT_LADDER, cheap=True)


def to_seven_digits(rule: Rule) -> Rule:
    """For two-parameter posteriors whose inner integral is cheap enough."""
    return rule._replace(order=20, panels=rule.panels + 8, tolerance=5e-8) if rule.panels else rule
