"""Running a stretch of one condition's replications: the first try on the device, then more effort for the misses."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.inference.effort import Effort
from jaxpower.inference.prediction import Prediction
from jaxpower.inference.status import Status
from jaxpower.runtime.hardware import Hardware
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.study import table
from jaxpower.study.design import Condition, Design
from jaxpower.study.kernel import Kernel, Values
from jaxpower.study.moments import LISTED_FAILURES, Origin, Progress, Sums, Tally
from jaxpower.study.series import Outcome, kinds_of
from jaxpower.study.sufficiency import find_sufficiency
from jaxpower.study.summing import FAILED, RETRY, Summed

_PILOT = 64
_MOST_BLOCKS = 256
_MOST_KEPT = 1 << 14
_GIVEN_BATCH = 16


class FirstTry(NamedTuple):
    block: int
    capacity: int  # the most blocks in one call
    run: Callable[..., list[Summed]]


class Programs:
    """What is compiled for one scheme. Conditions that differ only in their true values share it."""

    def __init__(self, design: Design, scheme: Scheme, hardware: Hardware, keep: bool) -> None:
        self.design, self.hardware, self.keep = design, hardware, keep
        self.estimators = list(design.estimators.values())
        design.with_example(scheme, self._inspect)
        self.kernel = Kernel(design, scheme, [own and own[0] for own in self.tabulable], with_se=keep)
        self._first_tries: dict[int, FirstTry] = {}
        self.statistics = hardware.compile(self.kernel.statistics, tuned=False)
        self._values: dict[tuple[int, Any], Callable[..., Values]] = {}
        self.compiling, self.compiled = threading.Lock(), set[tuple[int, int, bool]]()

    def _inspect(self, sample: Sample) -> None:
        model, targets = self.design.model, self.design.targets
        self.length = sample.times.offset.shape[-1]
        self.efforts = [each.efforts(model, sample) for each in self.estimators]
        self._footprints = [
            {effort: each.footprint(model, sample, targets, effort) for effort in own}
            for each, own in zip(self.estimators, self.efforts, strict=True)
        ]
        self.tabulable = [find_sufficiency(each, model, sample, targets) for each in self.estimators]

    def _footprint(self, index: int, effort: Effort) -> int:
        each, besides = self._footprints[index][effort]
        predicts = any(isinstance(target, Prediction) for target in self.design.targets)
        return each * self.length + besides * (32 if predicts else 1)

    def first_try(self, tables: list[table.Table | None]) -> FirstTry:
        """An estimator with no table needs far more memory, and so smaller blocks."""
        footprints = [self._footprint(index, self.efforts[index][0]) for index, own in enumerate(tables) if not own]
        block = self.hardware.block_size(max([*footprints, self.length // 4 + 1]))
        if block not in self._first_tries:
            capacity = max(1, min(_MOST_BLOCKS, (_MOST_KEPT if self.keep else 1 << 22) // block))
            run = self.hardware.compile(functools.partial(self.kernel.blocks, self.efforts, block, capacity))
            self._first_tries[block] = FirstTry(block, capacity, run)
        return self._first_tries[block]

    def retry_batch(self, index: int, effort: Effort) -> int:
        """Small, since misses are few and a batch takes as long as its slowest member."""
        most = 1024 if self.hardware.platform != "cpu" else 64 if effort == Effort.FINE else 8
        return min(most, self.hardware.fitting(self._footprint(index, effort)))

    def values(self, index: int, way: Effort | str) -> Callable[..., Values]:
        """At an effort, or from estimates that are "given", or from a "table"."""
        if (index, way) not in self._values:
            if isinstance(way, Effort):
                function = functools.partial(self.kernel.values, index, way)
            else:
                function = functools.partial(self.kernel.values_given if way == "given" else self.kernel.values, index)
            self._values.setdefault((index, way), self.hardware.compile(function, way in (Effort.QUICK, Effort.FINE)))
        return self._values[index, way]


class Part(NamedTuple):
    """One estimator's share of a stretch."""

    first: Sums
    retried: Sums | None
    failed: list[int]
    outcome: Outcome | None


class Stretch(NamedTuple):
    start: int
    stop: int
    parts: list[Part]

    def add_to(self, progress: Progress) -> None:
        for tally, part in zip(progress.tallies, self.parts, strict=True):
            tally.add(part.first, part.retried, part.failed)
        progress.done = self.stop


def in_batches(function: Callable[[np.ndarray], Any], replications: np.ndarray, batch: int) -> Any:
    padded = np.pad(replications.astype(np.uint32), (0, -len(replications) % batch), "edge").reshape(-1, batch)
    return jax.tree.map(lambda *parts: np.concatenate(parts, -1)[..., : len(replications)], *map(function, padded))


class Worker:
    def __init__(self, programs: Programs, condition: Condition) -> None:
        self.programs, self.hardware = programs, programs.hardware
        design = programs.design
        self.setting = design.setting(condition, self.hardware.dtype)
        self.tables: list[table.Table | None] = [None] * len(programs.estimators)
        if any(programs.tabulable):
            with self.hardware.working_on(self.hardware.lanes[0]):
                pilot = self._statistics(np.arange(table.PILOT))
            fitted = [None if own is None else table.tabulate(self._exact(i), own) for i, own in enumerate(pilot)]
            self.tables = self._in_precision(fitted)
        self.block, self.capacity, self._first_try = programs.first_try(self.tables)

    @property
    def untabulated(self) -> list[str]:
        """The estimators whose tables failed their check."""
        named = zip(self.programs.design.estimators, self.programs.tabulable, self.tables, strict=True)
        return [name for name, tabulable, own in named if tabulable and not own]

    def _exact(self, index: int) -> table.Exact:
        programs, design = self.programs, self.programs.design
        found = programs.tabulable[index]
        assert found is not None
        own = found[1], programs.efforts[index], found[0]
        return table.Exact(*own, design.model, design.targets, design.level, programs.keep)

    def _in_precision(self, tree: Any) -> Any:
        return jax.tree.map(
            lambda x: np.asarray(x, self.hardware.dtype if np.asarray(x).dtype.kind == "f" else None), tree
        )

    def _statistics(self, replications: np.ndarray) -> list[Any]:
        batch = min(256, self.hardware.fitting(self.programs.length))
        return in_batches(functools.partial(self.programs.statistics, self.setting), replications, batch)

    def fresh_progress(self) -> Progress:
        """Nothing done, with the origin of the sums taken from a few replications."""
        targets = self.programs.design.targets
        sizes = [len(kinds_of(each, targets)) * len(targets) for each in self.programs.estimators]
        pilot = Progress(0, [Tally.empty(Origin(np.zeros(size), np.ones(size))) for size in sizes])
        stop = min(_PILOT, self.block * self.capacity, self.programs.design.replications)
        self.run(self.hardware.lanes[0], [tally.origin for tally in pilot.tallies], 0, stop).add_to(pilot)
        return Progress(0, [Tally.empty(tally.suggested_origin()) for tally in pilot.tallies])

    def run(self, device: Any, origins: list[Origin], start: int, stop: int) -> Stretch:
        with self.hardware.working_on(device):
            if self.programs.keep:
                return Stretch(
                    start, stop, [self._kept(index, origin, start, stop) for index, origin in enumerate(origins)]
                )
            arguments = (
                self.setting,
                self.tables,
                self._in_precision(origins),
                np.uint32(start),
                np.uint32(stop - start),
            )
            blocks, parts = -((start - stop) // self.block), []
            for index, (sums, marks) in enumerate(self._first_try(*arguments)):
                marks = np.asarray(marks).ravel()[: stop - start]
                marked = np.flatnonzero(marks > 0)
                missed, failed = (start + marked[marks[marked] == mark] for mark in (RETRY, FAILED))
                retried = None
                if len(missed):
                    values = self._harder(index, missed, 1)
                    retried = Sums.of_each(values.series.T, values.codes.T, origins[index])
                    failed = np.union1d(failed[:LISTED_FAILURES], missed[values.codes.max(0) > Status.BOUNDARY])
                first = Sums(*(np.asarray(x)[:blocks] for x in sums))
                parts.append(Part(first, retried, failed[:LISTED_FAILURES].tolist(), None))
            return Stretch(start, stop, parts)

    def _kept(self, index: int, origin: Origin, start: int, stop: int) -> Part:
        replications = np.arange(start, stop)
        values = self._harder(index, replications, 0)
        failed = replications[values.codes.max(0) > Status.BOUNDARY][:LISTED_FAILURES]
        return Part(Sums.of_each(values.series.T, values.codes.T, origin), None, failed.tolist(), values.outcome)

    def _try(self, index: int, replications: np.ndarray, level: int) -> Values:
        """The first thread to need a level compiles it, and the others wait for that."""
        key = index, level, self.tables[index] is None
        if key not in self.programs.compiled:
            with self.programs.compiling:
                self._call(index, replications[:1], level)
                self.programs.compiled.add(key)
        return self._call(index, replications, level)

    def _call(self, index: int, replications: np.ndarray, level: int) -> Values:
        programs = self.programs
        if self.tables[index] is None:
            effort = programs.efforts[index][level]
            function = functools.partial(programs.values(index, effort), self.setting)
            return in_batches(function, replications, programs.retry_batch(index, effort) if level else self.block)
        if level == 0:
            function = functools.partial(programs.values(index, "table"), self.tables[index], self.setting)
            return in_batches(function, replications, self.block)

        def exactly(batch: np.ndarray) -> Values:
            distinct, places = np.unique(batch, return_inverse=True)
            estimates = jax.tree.map(lambda x: x[..., places], self._exact(index)(self._statistics(distinct)[index]))
            return programs.values(index, "given")(self._in_precision(estimates), self.setting, batch)

        return in_batches(exactly, replications, _GIVEN_BATCH)

    def _harder(self, index: int, replications: np.ndarray, level: int) -> Values:
        """Each replication's results at the first level, from this one on, that it does not miss."""
        values = self._try(index, replications, level)
        levels = 2 if self.tables[index] is not None else len(self.programs.efforts[index])
        missed = np.flatnonzero(values.missed)
        if len(missed) and level + 1 < levels:
            better = self._harder(index, replications[missed], level + 1)
            for old, new in zip(jax.tree.leaves(values), jax.tree.leaves(better), strict=True):
                old[..., missed] = new
        return values
