"""Running a stretch of one condition's replications: simulate, estimate, reduce."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.inference.status import Status
from jaxpower.runtime.ladder import Cases
from jaxpower.study.engine import Programs
from jaxpower.study.kernel import Work
from jaxpower.study.moments import LISTED_FAILURES, Origins, Progress, Sums, Tally
from jaxpower.study.on_device import BlockEstimates
from jaxpower.study.series import Outcome, series_of
from jaxpower.study.simulating import ConditionArguments
from jaxpower.study.summing import FAILED, RETRY
from jaxpower.study.tabulating import Tables

_PILOT = 16
_MOST_NUMBERS_HELD = 1 << 21
_MOST_KEPT = 1 << 14


class EstimatorShare(NamedTuple):
    """One estimator's share of a stretch."""

    first: Sums
    retried: Sums | None
    failed: list[int]
    outcome: Outcome | None


class Stretch(NamedTuple):
    start: int
    stop: int
    parts: list[EstimatorShare]
    course: Sums

    def add_to(self, progress: Progress) -> None:
        for tally, part in zip(progress.tallies, self.parts, strict=True):
            tally.add(part.first, part.retried, part.failed)
        if progress.course is not None:
            progress.course.add(self.course, None, [])
        progress.done = self.stop


class Worker:
    """Each estimator takes one of three routes.

    A large study's kernel takes those that are `fused`. On an accelerator, the others stay `on_device` if they can.
    The rest go `apart`: a program for each rung, with the host between them.

    A stretch is a whole number of blocks, and at most `capacity` of them.
    """

    def __init__(self, programs: Programs, setting: ConditionArguments, tables: Tables) -> None:
        self.programs, self.hardware, self.setting, self.tables = programs, programs.hardware, setting, tables
        places, self._scorings = range(len(programs.solvers)), programs.design.scorings
        # The kernel leaves its hard samples to the host, which an accelerator would have to wait for.
        may_run = programs.uses_kernel and not self.hardware.accelerated
        self._run = [p for p in places if may_run and p not in tables.places and programs.is_light(p)]
        self._fused = [*self._run, *tables.places]
        if any(each.baseline not in (None, *self._fused) for each in self._scorings):
            # The kernel can pair an estimator only with a baseline that it holds too.
            self._run, self._fused = [], []
        self._on_device = [p for p in places if p not in self._fused and programs.stays_on_device(p)]
        self._apart = [p for p in places if p not in self._fused and p not in self._on_device]
        self._work: tuple[Origins, Work] | None = None
        self._first_block: dict[Any, BlockEstimates] = {}
        if self._fused:
            self._kernel, self._kernel_block, self._kernel_capacity = programs.kernel(self._run)
        pilot = functools.cache(lambda: self._simulate_few(np.arange(_PILOT, dtype=np.uint32)))
        with self.hardware.working():
            self._solvers = dict(enumerate(programs.solvers))
            self._solvers |= {place: programs.solver_for_all(place, pilot) for place in self._apart}
        batches = [self._solvers[place].batch for place in self._apart]
        self.batches = [programs.simulate.batch, *batches] if batches else []
        self.block, self.capacity = self._blocks(batches)

    def _blocks(self, batches: list[int]) -> tuple[int, int]:
        """Every route's sums must end with a block, or their last digits would depend on the stretches' lengths."""
        if not (self._apart or self._on_device):
            return self._kernel_block, self._kernel_capacity
        if self.hardware.accelerated:
            return self.programs.simulate.batch, 1
        block, held = min(batches), min(_MOST_KEPT, _MOST_NUMBERS_HELD // self.programs.blank.length)
        if self._fused:
            block, held = self._kernel_block, min(held, self._kernel_block * self._kernel_capacity)
        return block, max(1, held // block)

    def fresh_progress(self) -> Progress:
        """Nothing done, with the origin of the sums taken from a few replications."""
        design = self.programs.design
        sizes = [each.size for each in self._scorings]
        pilot, stop = Progress.about_zero(sizes), min(_PILOT, self.block * self.capacity, design.replications)
        self.run(self.hardware.lanes[0], pilot.origins, 0, stop).add_to(pilot)
        return pilot.emptied(Tally.suggested_origin)

    def run(self, device: Any, origins: Origins, start: int, stop: int) -> Stretch:
        with self.hardware.working(device):
            parts, course = self._run_fused(origins, start, stop) if self._fused else ({}, None)
            if self._on_device:
                reduced, course = self._run_on_device(device, origins, start, stop)
                parts |= reduced
            if self._apart:
                replications = np.arange(start, stop, dtype=np.uint32)
                simulated = self.programs.simulate((self.setting,), Cases.along(replications))
                for place, outcome in self._outcomes(self._apart, simulated.part(0)):
                    parts[place] = self._summed(place, outcome, replications, origins, self.block)
                values = simulated.part(1).spread().T
                course = Sums.of(values, np.zeros(values.shape, int), origins.course, self.block)
        assert course is not None
        return Stretch(start, stop, [parts[place] for place in sorted(parts)], course)

    def _simulate_few(self, replications: np.ndarray) -> Cases:
        return self.programs.simulate_few((self.setting,), Cases.along(replications)).part(0)

    def _estimated(self, start: int) -> BlockEstimates:
        replications = np.uint32(start) + np.arange(self.block, dtype=np.uint32)
        simulated = self.programs.simulate.on_device((self.setting,), Cases.along(replications))
        baselines = [self._scorings[place].baseline for place in self._on_device]
        places = {*self._on_device, *(each for each in baselines if each is not None)}
        return BlockEstimates({p: self.programs.climber(p)(simulated.part(0)) for p in places}, simulated.tree[1])

    def _run_on_device(
        self, device: Any, origins: Origins, start: int, stop: int
    ) -> tuple[dict[int, EstimatorShare], Sums]:
        is_known = start == 0 and device in self._first_block
        block = self._first_block.pop(device) if is_known else self._estimated(start)
        if start == 0 and stop <= _PILOT:
            # The pilot has cost a whole block, which is summed again about the origin that it gives.
            self._first_block[device] = block
        scorings, own = ({p: each[p] for p in self._on_device} for each in (self._scorings, origins.estimators))
        about = self.hardware.in_precision((own, origins.course))
        reduced, course = jax.device_get(self.programs.reduce(scorings, block, *about, np.uint32(stop - start)))
        parts = {
            place: EstimatorShare(sums.as_block(), None, (start + failed[failed >= 0].astype(int)).tolist(), None)
            for place, (sums, failed) in reduced.items()
        }
        return parts, course.as_block()

    def _outcomes(self, places: list[int], cases: Cases) -> Iterator[tuple[int, Outcome]]:
        resampled = functools.cache(lambda resampler: resampler(cases, self.setting.source))

        @functools.cache
        def alone(place: int) -> Outcome:
            if bootstrap := self.programs.design.questions[place].estimator.bootstrap:
                both = resampled(self.programs.resamplers[place])
                found, failed = jax.tree.map(lambda x: x[..., 0], both[bootstrap.kind])
                outcome = Outcome([found], [None], self._scorings[place].own(cases.part(2).spread().T).T, failed)
            else:
                outcome = self._solvers[place](cases)
            return jax.tree.map(np.transpose, outcome)

        for place in places:
            scoring, outcome = self._scorings[place], alone(place)
            if scoring.baseline is not None:
                outcome = scoring.against(outcome, alone(scoring.baseline).by_loss[0])
            yield place, outcome

    def _summed(
        self, place: int, outcome: Outcome, replications: np.ndarray, origins: Origins, block: int
    ) -> EstimatorShare:
        kinds = self._scorings[place].kinds
        with np.errstate(all="ignore"):
            series = [series_of(kind, outcome) for kind in kinds]
        values, codes = map(np.concatenate, zip(*series, strict=True))
        is_own = np.repeat([not kind.is_paired for kind in kinds], len(outcome.truth))
        failed = replications[codes[is_own].max(0) > Status.BOUNDARY][:LISTED_FAILURES].tolist()
        sums = Sums.of(values, codes, origins.estimators[place], block)
        return EstimatorShare(sums, None, failed, outcome if self.programs.keep else None)

    def _work_about(self, origins: Origins) -> Work:
        known = self._work
        if known is None or known[0].estimators[0] is not origins.estimators[0]:
            solvers = self.programs.solvers
            work = Work(
                self.setting,
                {place: solvers[place].question for place in self._fused},
                {place: self._scorings[place] for place in self._fused},
                {place: solvers[place].ladder[0].tuned().as_argument() for place in self._run},
                self.tables.about(origins.estimators),
                {place: origins.estimators[place] for place in self._fused},
                origins.course,
            )
            known = self._work = origins, self.hardware.in_precision(work)
        return known[1]

    def _run_fused(self, origins: Origins, start: int, stop: int) -> tuple[dict[int, EstimatorShare], Sums]:
        blocks, parts = -((start - stop) // self._kernel_block), {}
        summed, course = self._kernel(self._work_about(origins), np.uint32(start), np.uint32(stop - start))

        def used(sums: Sums) -> Sums:
            return Sums(*(np.asarray(x)[:blocks] for x in sums))

        for place, (sums, marks) in summed.items():
            sums = used(sums)
            # The counts say whether there is any mark to fetch.
            is_clean = (sums.codes[..., : Status.BOUNDARY + 1].sum((0, 2), np.int64) == stop - start).all()
            marks = np.zeros(0) if is_clean else np.asarray(marks).ravel()[: stop - start]
            marked = np.flatnonzero(marks > 0)
            missed, failed = ((start + marked[marks[marked] == mark]).astype(np.uint32) for mark in (RETRY, FAILED))
            parts[place] = EstimatorShare(sums, None, failed[:LISTED_FAILURES].tolist(), None)
            if len(missed):
                ((_, outcome),) = self._outcomes([place], self._simulate_few(missed))
                again = self._summed(place, outcome, missed, origins, 1)
                parts[place] = parts[place]._replace(retried=again.first, failed=parts[place].failed + again.failed)
        return parts, used(course)
