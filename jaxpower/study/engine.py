"""The programs of a study. Conditions whose samples have one form share them all."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from jaxpower.inference.bootstrap.resampling import Resampler
from jaxpower.inference.estimators.base import Job
from jaxpower.inference.estimators.effort import Effort
from jaxpower.inference.estimators.pure import is_light, stages_of
from jaxpower.inference.estimators.solving import Question, Solver
from jaxpower.inference.targets.base import breadth
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.ladder import Batched, Cases
from jaxpower.runtime.programs import Program
from jaxpower.sampling.sample import Sample
from jaxpower.study import paths
from jaxpower.study.design import FIRST_LOOK, Condition, Design
from jaxpower.study.kernel import run_blocks
from jaxpower.study.on_device import Climber, reduce_block
from jaxpower.study.scoring import JudgedOn
from jaxpower.study.series import judged
from jaxpower.study.simulating import ConditionArguments, replicate_with_course
from jaxpower.study.sufficiency import find_sufficiency
from jaxpower.study.tabulating import Tables, Tabulator

_MOST_BLOCKS = 256
_LARGEST_BATCH = 256
_BATCHES_AT_ONCE = 16
_NUMBERS_FOR_RESULTS = 128


class Programs:
    """For samples like `blank`."""

    def __init__(self, design: Design, hardware: Hardware, blank: Sample, keep: bool, job: Job) -> None:
        self.design, self.hardware, self.blank, self.keep, self._job = design, hardware, blank, keep, job
        # No block need hold more than one device's part of what is done at a time.
        at_a_time = min(design.replications, FIRST_LOOK) if design.until else design.replications
        self._share = -(-at_a_time // (len(hardware.lanes) * jax.process_count()))
        self._pool: dict[Any, Batched] = {}
        self._breadths: dict[Any, int] = {}
        self._climbers: dict[int, Climber] = {}
        self.simulate = self.simulate_few = self._simulation(self._samples_at_once())
        if hardware.accelerated and self.simulate.batch > _LARGEST_BATCH:
            self.simulate_few = self._simulation(_LARGEST_BATCH)
        self.reduce = Program(reduce_block, build=Build.OPTIMISED, about="the sums")
        self._resamplers: dict[Any, Resampler] = {}
        questions = design.questions
        self.resamplers = {p: self._resampler(each) for p, each in enumerate(questions) if each.estimator.bootstrap}
        self.solvers = [
            self.resamplers[p].solver if p in self.resamplers else self._solver(each, self._is_tabulated(each))
            for p, each in enumerate(questions)
        ]
        self.uses_kernel = paths.is_large(design) and not keep
        self._kernels: dict[int, tuple[Program, int]] = {}

    def _simulation(self, batch: int) -> Batched:
        build = paths.first_build(self.design)
        return Batched(replicate_with_course, batch=max(batch, 2), build=build, about="the simulation")

    def _samples_at_once(self) -> int:
        """An accelerator takes this many from samples to sums in one go, so a costly estimator must shorten it."""
        if not self.hardware.accelerated:
            return self.hardware.block_size(self.blank.length, self._share, _LARGEST_BATCH)
        run = [each for each in self.design.questions if not self._is_tabulated(each)]
        costs = [self.footprint(each, Effort.QUICK) // _BATCHES_AT_ONCE for each in run]
        return self.hardware.block_size(max([4 * self.blank.length + _NUMBERS_FOR_RESULTS, *costs]), self._share)

    def footprint(self, question: Question, effort: Effort) -> int:
        own = question.estimator.footprint(question.model, self.blank, question.targets, effort)
        if not question.estimator.is_bayesian:
            return own
        # A footprint allows for two targets. More only spill from a CPU's cache, but could exhaust a device's memory.
        pairs = -(-len(question.targets) // 2) if self.hardware.accelerated else 1
        return own * self._breadth(question) * pairs

    def _breadth(self, question: Question) -> int:
        if (key := (id(question.model), question.targets)) not in self._breadths:
            with self.hardware.working():
                self._breadths[key] = max(1, breadth(question.model, question.targets) // 8)
        return self._breadths[key]

    def is_light(self, place: int) -> bool:
        question = self.design.questions[place]
        is_small = is_light(self.footprint(question, Effort.TUNED), self.blank.length)
        return is_small and question.estimator.is_self_contained

    def _solver(self, question: Question, is_seldom_run: bool, shares: Mapping[Effort, float] = {}) -> Solver:
        """`shares` are of the replications that should reach each later effort."""
        design, hardware = self.design, self.hardware
        ladder = question.estimator.ladder(question.model, self.blank, question.targets, in_study=True)
        first, last = (self.footprint(question, rung.effort) for rung in (ladder[0], ladder[-1]))
        size = hardware.block_size(first, (self.simulate_few if is_seldom_run else self.simulate).batch, _LARGEST_BATCH)
        build = Build.OPTIMISED if size == 1 else paths.first_build(design, first)

        def batches(effort: Effort) -> tuple[int, Build]:
            if effort <= ladder[0].effort:
                count, own = size, build
            else:
                count, own = hardware.for_hard_cases(last, size), paths.later_build(design, shares.get(effort, 0))
            return count, Build.UNOPTIMISED if is_seldom_run else own

        places = tuple(map(design.targets.index, question.targets))
        job = self._job if question.targets == design.targets else JudgedOn(places)
        return Solver(question, ladder, job, batches, self.keep, self._pool)

    def stays_on_device(self, place: int) -> bool:
        """Whether the host need see nothing of an estimator, or of its baseline, but the sums."""
        both = place, self.design.scorings[place].baseline
        estimators = [self.design.questions[each].estimator for each in both if each is not None]
        return self.hardware.accelerated and not (
            self.keep or any(each.bootstrap or each.on_host for each in estimators)
        )

    def climber(self, place: int) -> Climber:
        if place not in self._climbers:
            question, solver = self.design.questions[place], self.solvers[place]
            rungs, block = list(solver.ladder), self.simulate.batch
            if self.uses_kernel and self.is_light(place):
                rungs = list(dict.fromkeys([rungs[0].tuned(), *rungs]))
            first, *later = stages_of(rungs, functools.partial(self.footprint, question), Build.OPTIMISED)
            stages = [first._replace(size=self.hardware.block_size(first.footprint, block))]
            stages += [each._replace(size=self.hardware.for_hard_cases(each.footprint, block)) for each in later]
            self._climbers[place] = Climber(solver.question, solver.job, stages, question.estimator.name)
        return self._climbers[place]

    def solver_for_all(self, place: int, pilot: Callable[[], Cases]) -> Solver:
        """For an estimator that meets every sample of a condition. `pilot` simulates the first few."""
        if place in self.resamplers:
            return self.solvers[place]
        question = self.design.questions[place]
        solver = self._solver(question, False)
        if solver.ladder[-1].effort == solver.ladder[0].effort or not paths.may_have_many_hard_samples(self.design):
            return solver
        cases, shares = pilot(), dict[Effort, float]()
        size = cases.size
        for effort, following in itertools.pairwise(dict.fromkeys(rung.effort for rung in solver.ladder)):
            cases = solver.missed_by(effort, cases)
            # A pilot is too small to show the few that go on from a later effort.
            shares[following] = max(cases.size / size, shares.get(effort, 0) / 20)
            solver = self._solver(question, False, shares) if shares[following] else solver
        return solver

    def _is_tabulated(self, question: Question) -> bool:
        """If so, its solver will likely see only the few samples that lie beyond a table."""
        estimator, model, targets, _ = question
        may_be = paths.earns_tables(self.design) and not self.keep and model is self.design.model
        return may_be and find_sufficiency(estimator, model, self.blank, targets) is not None

    def _resampler(self, question: Question) -> Resampler:
        """Estimators that differ only in the kind of their bootstrap share their refits."""
        estimator: Any = question.estimator
        key = (
            dataclasses.replace(estimator, interval="none"),
            estimator.bootstrap.refits,
            id(question.model),
            question.targets,
        )
        if key not in self._resamplers:
            self._resamplers[key] = Resampler(question, self.blank, self.hardware, paths.total(self.design))
        return self._resamplers[key]

    def prepare(self, setting: ConditionArguments) -> None:
        """Start compiling what every replication needs, each program on a thread of its own."""
        simulated = self.simulate.prepare((setting,), Cases.along(np.zeros(1, np.uint32)))
        for place in sorted(range(len(self.solvers)), key=lambda place: self.solvers[place].batch):
            if place in self.resamplers:
                self.resamplers[place].prepare(setting.source)
            elif self.stays_on_device(place):
                self.climber(place).prepare(simulated.part(0))
            else:
                self.solvers[place].prepare(simulated.part(0))

    def kernel(self, run: list[int]) -> tuple[Program, int, int]:
        """With its block and its capacity. An estimator that is `run` needs far more memory than a table."""
        footprints = [self.footprint(self.design.questions[place], Effort.TUNED) for place in run]
        block = self.hardware.block_size(max([*footprints, self.blank.length // 4 + 1]), self._share)
        block = self.simulate.batch if self.hardware.accelerated else block
        if block not in self._kernels:
            capacity = max(1, min(_MOST_BLOCKS, (1 << 22) // block))
            self._kernels[block] = (
                Program(run_blocks, block, capacity, build=Build.TUNED, about="the tuned kernel"),
                capacity,
            )
        return self._kernels[block][0], block, self._kernels[block][1]


class Engine:
    """With `keep`, each replication's results come to the host, standard errors too."""

    def __init__(self, design: Design, hardware: Hardware, keep: bool, job: Job = judged) -> None:
        self.design, self.hardware, self._keep, self._job = design, hardware, keep, job
        self._lengths = paths.lengths_of(design)
        self._programs: dict[Any, Programs] = {}
        self._tabulate = Tabulator(design, hardware) if paths.earns_tables(design) and not keep else None

    def _form_of(
        self, condition: Condition, true_values: np.ndarray | None
    ) -> tuple[Programs, ConditionArguments, Sample]:
        length = self._lengths[id(condition.scheme)]
        blank = self.design.blank(condition.scheme, length)
        design = self.design.under(condition.scheme)
        form = jax.tree.structure(blank), blank.length, design is self.design or id(condition.scheme)
        if form not in self._programs:
            self._programs[form] = Programs(design, self.hardware, blank, self._keep, self._job)
        setting = ConditionArguments.of(self.design, condition, length, true_values)
        return self._programs[form], self.hardware.in_precision(setting), blank

    def prepare(self, condition: Condition) -> None:
        programs, setting, _ = self._form_of(condition, None)
        if not programs.uses_kernel:
            with self.hardware.working():
                programs.prepare(setting)

    def for_condition(
        self, condition: Condition, true_values: np.ndarray
    ) -> tuple[Programs, ConditionArguments, Tables]:
        programs, setting, blank = self._form_of(condition, true_values)
        return programs, setting, self._tabulate(blank, setting, true_values) if self._tabulate else Tables([], {}, [])
