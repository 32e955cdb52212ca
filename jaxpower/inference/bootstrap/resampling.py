"""Bootstrap intervals on the host. Each refit is one more case for the ladder, and memory stays flat."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.inference.bootstrap.intervals import KINDS, Bootstrap, resample, with_parameters
from jaxpower.inference.estimators.solving import Case, Question, Solver, batched_at_first
from jaxpower.inference.status import Estimate, Status
from jaxpower.numerics.random import Stream
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.ladder import Batched, Cases
from jaxpower.sampling.sample import Sample

_MOST_NUMBERS_HELD = 1 << 20
_MOST_REFITS_HELD = 1 << 16
_MANY_REFITS = 100_000
_LARGEST_BATCH = 512


def _resampled(model: Any, source: Any, case: tuple[Any, ...]) -> Case:
    return Case(*resample(model, source, *case))


class Resampled(NamedTuple):
    found: Estimate
    failed: np.ndarray  # how many refits did, for each estimate


class Resampler:
    """For an estimator with a bootstrap, which is to be run on `total` samples like `blank`."""

    def __init__(self, question: Question, blank: Sample, hardware: Hardware, total: int) -> None:
        estimator, model, targets, level = question
        self._bootstrap: Bootstrap = estimator.bootstrap
        self._bootstrap.check(level)
        self._free, self._dtype = len(model.free), hardware.dtype
        self._wanted, refits = len(targets), total * self._bootstrap.refits
        ladder = estimator.ladder(model, blank, targets, in_study=True)
        build = Build.TUNED if refits >= _MANY_REFITS else Build.OPTIMISED
        if build == Build.TUNED:
            ladder = ladder[0].tuned(), *ladder[1:]
        footprint = estimator.footprint(model, blank, targets, ladder[0].effort)
        batch = hardware.block_size(footprint, refits, _LARGEST_BATCH)
        later = (
            hardware.for_hard_cases(footprint, batch),
            Build.OPTIMISED if build == Build.TUNED else Build.UNOPTIMISED,
        )
        batches = batched_at_first(ladder, batch, build, later)
        self.solver = Solver(question._replace(targets=with_parameters(model, targets)), ladder, batches=batches)
        self._simulate = Batched(_resampled, batch=max(batch, 2), build=build, about="the bootstrap")
        self._at_a_time = max(1, _MOST_NUMBERS_HELD // blank.length // batch) * batch

    def prepare(self, source: Any) -> Cases:
        """Start compiling, and give the shapes of the simulated samples. `source` simulates the scheme."""
        word = np.zeros(1, np.uint32)
        wanted = np.zeros((1, self._free), self._dtype), Stream((word, word), word), word
        shapes = self._simulate.prepare((self.solver.question.model, source), Cases.along(wanted))
        self.solver.prepare(shapes)
        return shapes

    def __call__(self, cases: Cases, source: Any) -> dict[str, Resampled]:
        """For each kind of interval."""
        # The given samples take the form of the simulated ones, so that one program fits both.
        samples = Cases(Case(*cases.tree[:2]), cases.part(0).varies + cases.part(1).varies, cases.size)
        samples = samples.varying(self.prepare(source).varies)
        return self.around(self.solver(samples), cases.part(1).spread(), source)

    def around(self, whole: Estimate, streams: Stream, source: Any) -> dict[str, Resampled]:
        """The same, given each case's estimates of the targets and then of the free parameters."""
        fitted, found = whole.estimate[:, self._wanted :, 0], Estimate(*(x[:, : self._wanted] for x in whole))
        refits = self._bootstrap.refits
        by_kind = {kind: Resampled(Estimate(*map(np.copy, found)), np.zeros_like(found.estimate)) for kind in KINDS}
        usable = np.flatnonzero((whole.status[:, self._wanted :] <= Status.BOUNDARY).all((1, 2)))
        step = max(1, _MOST_REFITS_HELD // refits)
        for start in range(0, len(usable), step):
            rows = usable[start : start + step]
            parts = []
            for first in range(0, len(rows) * refits, self._at_a_time):
                owners, numbers = np.divmod(np.arange(first, min(first + self._at_a_time, len(rows) * refits)), refits)
                own = jax.tree.map(lambda x, places=rows[owners]: x[places], (fitted, streams))
                parts.append(self._refits((*own, numbers.astype(np.uint32)), source))
            again = jax.tree.map(lambda *x: self._by_owner(np.concatenate(x)), *parts)
            own, level = Estimate(*(x[rows] for x in found)), self.solver.question.level
            for kind, (out, failed) in by_kind.items():
                with np.errstate(all="ignore"):
                    out.lower[rows], out.upper[rows], failed[rows] = Bootstrap(kind, refits).ends(own, again, level)
        return by_kind

    def _refits(self, wanted: tuple[Any, ...], source: Any) -> Estimate:
        return self.solver(self._simulate((self.solver.question.model, source), Cases.along(wanted)))

    def _by_owner(self, x: np.ndarray) -> np.ndarray:
        return np.moveaxis(x[:, : self._wanted].reshape(-1, self._bootstrap.refits, self._wanted, 1), 1, -1)
