"""The conditional interval: equal tails of the posterior that is flat in the location and the log scale of log life.

Given the configuration of a complete, Type-II or progressive sample, the pivots have just that law, so the coverage
is exact (Lawless's conditional method).
"""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.draws import weighted
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.losses.base import Absolute
from jaxpower.inference.maximum import conditional_pivots
from jaxpower.inference.methods.bayes import Bayes
from jaxpower.inference.priors import Quasi, Uniform
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets.base import Target
from jaxpower.sampling.sample import Sample

# With fewer, Wald's intervals are much too narrow.
_FEW_FAILURES = 20


def applies_to(model: Model) -> bool:
    return all(family.log_life for family in model.layout.families)


def best_kind(model: Model) -> str:
    return "conditional" if applies_to(model) else "profile"


def check(model: Model, target: Target) -> None:
    if applies_to(model):
        return
    suited = ", ".join(name for name, family in FAMILIES.items() if family.log_life)
    if target.is_count:
        raise InputError(
            f"Under mle, {target} has an interval only for {suited}. For {model.family.name}, give each parameter a "
            f"prior, as in --prior '{model.free[0]}=gamma(2,1)'."
        )
    raise InputError(f"The conditional interval is for {suited}. For {model.family.name}, use profile.")


def flat_posterior(model: Model) -> Bayes:
    """Its loss needs no moment, since a small test leaves few that are finite."""
    declared = model.family.parameters
    return Bayes({name: Quasi(1) if declared[name].axis.is_positive else Uniform() for name in model.free}, Absolute())


def ladder(model: Model, sample: Sample, targets: Sequence[Target], in_study: bool) -> tuple[Rung, ...]:
    rungs = flat_posterior(model).ladder(model, sample, targets, in_study=in_study)
    if len(model.free) == 3:
        # With few failures the tails outlast a lattice, and weighted points take over.
        lattices = [rung for rung in rungs if rung.effort <= Effort.FINE]
        return *lattices, *(
            rung for rung in weighted.ladder(sample.length, in_study, has_interval=True) if rung.effort >= Effort.PROBED
        )
    if not conditional_pivots.suits(model):
        return rungs
    # A lattice settles nothing that the pivots' own nodes do not.
    first = [Rung(Effort.QUICK)] * in_study + [Rung(Effort.FINE)]
    return *first, *(rung for rung in rungs if rung.effort > Effort.PROBED)


def limits_of(request: Request, fitted: Distribution) -> Estimate:
    is_early = request.effort <= Effort.FINE and not request.differentiable
    if is_early and conditional_pivots.suits(request.model):
        return conditional_pivots.limits_of(request, fitted)
    flat, request = flat_posterior(request.model), request._replace(with_se=False)
    if len(request.model.free) == 3 and request.effort >= Effort.PROBED:
        return weighted.summarise_points(request, flat.prior, flat.losses, flat.interval)
    return flat.run(request)


def with_limits(found: Estimate, limits: Estimate, request: Request) -> Estimate:
    """The estimates with that posterior's limits. Where it is improper they stand, with no interval."""
    is_proper = (request.sample.failure_count >= len(request.model.free)) & (limits.status != Status.NO_ESTIMATE)
    lower, upper = (jnp.where(is_proper, x, jnp.nan) for x in (limits.lower, limits.upper))
    status = jnp.maximum(found.status, jnp.where(is_proper & (limits.status != Status.UNDEFINED), limits.status, 0))
    return found._replace(lower=lower, upper=upper, status=status).screened()


def cautions(request: Request, found: Estimate, kinds: Sequence[str]) -> tuple[str, ...]:
    """About a fit's intervals of these kinds."""
    failures, shown = int(request.sample.failure_count), np.isfinite(found.lower[:, 0])
    notes, layout = [], request.model.layout
    # Groups or modes that share no parameter are so many smaller fits.
    fits = 1 if layout.common else len(layout.lives)
    if failures < _FEW_FAILURES * fits and (shown & np.isin(kinds, ["wald", "plain_wald"])).any():
        counted = f"{failures} {'record' if request.sample.facts.records else 'failure'}{'s' * (failures != 1)}"
        counted += f" for {fits} distributions" * (fits > 1)
        notes.append(
            f"With only {counted}, Wald intervals are too narrow, and a limit is wrong more often than its level says. "
            f"--interval {best_kind(request.model)} is better."
        )
    if (~shown & (found.status[:, 0] == Status.OK) & np.equal(kinds, "conditional")).any():
        notes.append(
            "The data have too few failures for a conditional interval. Fix a parameter (--fix NAME=VALUE), or give "
            "proper priors (--prior)."
        )
    return tuple(notes)
