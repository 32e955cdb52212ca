"""Running an estimator on the host: over any number of samples, each with as much effort as it needs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Estimator, Job, Request, estimates
from jaxpower.inference.estimators.effort import Effort, Rung, pooled_over_rungs
from jaxpower.inference.status import Status
from jaxpower.inference.targets.base import Target, breadth
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.random import Stream
from jaxpower.runtime.builds import Build
from jaxpower.runtime.compiling import LITTLE_DATA
from jaxpower.runtime.ladder import Batched, Cases, climb
from jaxpower.runtime.programs import hold_user_code
from jaxpower.sampling.sample import Sample

_FEW = 16


class Case(NamedTuple):
    sample: Sample
    stream: Stream | None = None
    besides: Any = None


class Question(NamedTuple):
    """What is asked of every sample."""

    estimator: Estimator
    model: Model
    targets: tuple[Target, ...]
    level: Number


def attempt(job: Job, with_se: bool, question: Question, rung: Rung, case: Case) -> tuple[Any, Array]:
    estimator, model, targets, level = question
    request = Request(model, case.sample, targets, jnp.asarray(level, case.sample.dtype), case.stream, rung, with_se)
    results, status = job(estimator, request, case.besides)
    return results, jnp.any(status == Status.NOT_CONVERGED)


def batched_at_first(
    ladder: Sequence[Rung], size: int, build: Build, later: tuple[int, Build]
) -> Callable[[Effort], tuple[int, Build]]:
    """Few samples need more effort than the first, so those have a size and a build of their own."""
    return lambda effort: (size, build) if effort <= ladder[0].effort else later


class Solver:
    """`batches` gives the size and the build of each effort's program. By default samples go one at a time.

    Solvers with one `pool` trace a user's code once between them, so a pool must not outlast one study.
    """

    def __init__(
        self,
        question: Question,
        ladder: Sequence[Rung],
        job: Job = estimates,
        batches: Callable[[Effort], tuple[int, Build]] = lambda _: (1, Build.UNOPTIMISED),
        with_se: bool = True,
        pool: dict[Any, Batched] | None = None,
    ) -> None:
        estimator, model, targets, level = question
        own = hold_user_code
        self.question = Question(own(estimator.posed(model, targets)), own(model), tuple(map(own, targets)), level)
        self.job, self.ladder, self._on_host, self._programs = job, ladder, estimator.on_host, {}
        for effort in dict.fromkeys(rung.effort for rung in ladder):
            batch, build = batches(effort)
            about = estimator.name + (" with more effort" if effort > ladder[0].effort else "")
            made = Batched(attempt, job, with_se, batch=batch, build=build, about=about)
            key = job, effort, with_se, batch, build, about
            self._programs[effort] = made if pool is None else pool.setdefault(key, made)

    @classmethod
    def for_one(cls, question: Question, sample: Sample, job: Job = estimates) -> Solver:
        """To the accuracy of a fit."""
        estimator, model, targets, _ = question
        ladder = estimator.ladder(model, sample, targets, in_study=False)
        # An integral at each of many weighted points is as much work as a long sample.
        is_heavy = estimator.is_bayesian and len(model.free) > 3 and breadth(model, targets) > 1
        build = Build.UNOPTIMISED if sample.length <= LITTLE_DATA and not is_heavy else Build.OPTIMISED
        return cls(question, ladder, job, lambda _: (1, build))

    @property
    def batch(self) -> int:
        return self._programs[self.ladder[0].effort].batch

    def _shared(self, rung: Rung) -> tuple[Any, ...]:
        return self.question, rung.as_argument()

    def prepare(self, cases: Cases) -> None:
        """Start compiling the first rung."""
        if self._on_host is None:
            self._programs[self.ladder[0].effort].prepare(self._shared(self.ladder[0]), cases)

    def missed_by(self, effort: Effort, cases: Cases) -> Cases:
        """Those of these cases that no rung of this effort settles."""
        for rung in self.ladder:
            if rung.effort == effort and cases.size:
                missed = self._programs[effort](self._shared(rung), cases).part(1).spread()
                cases = cases.take(np.flatnonzero(missed))
        return cases

    def _after_the_host(self, cases: Cases) -> Cases:
        if self._on_host is None:
            return cases
        pairs = Cases(cases.tree[:2], cases.part(0).varies + cases.part(1).varies, cases.size)
        given, others = Cases.along(self._on_host(pairs)), cases.varies[len(cases.part(0).varies) :]
        return Cases(cases.tree._replace(sample=given.tree), given.varies + others, cases.size)

    def one(self, case: Case) -> Any:
        """The job's results for a fit."""
        cases = self._after_the_host(Cases.one(case))
        attempts = (self._programs[rung.effort](self._shared(rung), cases).spread() for rung in self.ladder)
        return pooled_over_rungs(jax.tree.map(lambda x: x[0], each) for each in attempts)

    def __call__(self, cases: Cases, alike: bool = False) -> Any:
        """The job's results, with the cases along the first axis.

        If the cases are `alike`, a rung that settles none of a few is not tried on the rest.
        """
        cases = self._after_the_host(cases)
        attempts = [functools.partial(self._programs[rung.effort], self._shared(rung)) for rung in self.ladder]
        if alike and cases.size > _FEW:
            few = cases.take(np.linspace(0, cases.size - 1, _FEW).astype(int))
            while len(attempts) > 1 and attempts[0](few).spread()[1].all():
                attempts.pop(0)
        return climb(attempts, cases)
