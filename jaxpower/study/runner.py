"""Running a design: condition by condition, saving as it goes."""

from __future__ import annotations

import dataclasses
import functools
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np

from jaxpower.errors import InputError, Interrupted
from jaxpower.runtime import cluster
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.stopping import Stopped, noting_signals, on_another_thread
from jaxpower.study.checkpoint import Checkpoint
from jaxpower.study.design import FIRST_LOOK, Condition, Design
from jaxpower.study.engine import Engine
from jaxpower.study.measures import flag_imprecise, is_precise_enough, rows_of
from jaxpower.study.moments import Progress
from jaxpower.study.scheduling import Scheduler
from jaxpower.study.simulating import TrueValues
from jaxpower.study.worker import Stretch, Worker

_SAVE_SECONDS = 2.0
_PRECISION_PILOT = 1024


class EstimatesFile(Protocol):
    def write(self, condition: Condition, stretch: Stretch) -> None: ...

    def commit(self) -> int:
        """Make what was written durable, and say how many bytes that is."""


class Finished(NamedTuple):
    condition: Condition
    progress: Progress
    rows: list[dict[str, Any]]
    precise_enough: bool


def _looks(after: int, cap: int) -> Iterator[int]:
    """The counts at which to ask if the precision is reached. They are fixed, so the answer is too."""
    count = FIRST_LOOK
    while count < cap:
        if count >= after:
            yield count
        count += max(count // 8 // FIRST_LOOK, 1) * FIRST_LOOK
    yield cap


@dataclasses.dataclass
class Runner:
    design: Design
    hardware: Hardware
    saved: dict[int, Progress]
    checkpoint: Checkpoint | None = None
    estimates: EstimatesFile | None = None
    report: Callable[[int, int], None] = lambda computed, skipped: None
    say: Callable[[str], None] = lambda message: None

    def __post_init__(self) -> None:
        self._engine = Engine(self.design, self.hardware, keep=self.estimates is not None)

    def run(self) -> list[Finished]:
        most = max((progress.done for progress in self.saved.values()), default=0)
        if most > self.design.replications:
            raise InputError(
                f"The folder already holds {most:,} replications, more than the {self.design.replications:,} asked "
                "for. Nothing was overwritten. Ask for at least as many, or choose another folder."
            )
        self.report(0, sum(progress.done for progress in self.saved.values()))
        with noting_signals(self.checkpoint is not None or jax.process_count() > 1) as stop_signal:
            self._scheduler = Scheduler(stop_signal)
            self._wait_for = functools.partial(
                on_another_thread, stop_signal=stop_signal if jax.process_count() == 1 else lambda: 0
            )
            try:
                return [self._finish(place, own) for place, own in enumerate(self._wait_for(self._begin))]
            except Stopped as stop:
                kept = f"The work so far is saved in {self.checkpoint.out}. " if self.checkpoint else ""
                raise Interrupted(f"Stopped. {kept}Run the same command to go on.", stop.signal_number) from None

    def _begin(self) -> list[np.ndarray]:
        """Set the compilers going, and meanwhile find each condition's true values."""
        for place, condition in enumerate(self.design.conditions):
            if place not in self.saved or self.saved[place].done < self.design.replications:
                self._engine.prepare(condition)
                break
        return list(map(TrueValues(self.design), self.design.conditions))

    def _finish(self, place: int, truths: np.ndarray) -> Finished:
        design, condition = self.design, self.design.conditions[place]
        progress, worker = self.saved.get(place), None
        done = progress.done if progress else 0
        for stop in _looks(done, design.replications) if design.until else [design.replications]:
            if progress is None or progress.done < stop:
                worker = worker or self._worker(self._engine, condition, truths)
                progress = progress or Progress.from_json(
                    cluster.share(self._wait_for(worker.fresh_progress).to_json())[0]
                )
                self._advance(place, worker, progress, stop)
            rows = rows_of(design, condition, progress, truths)
            if precise := design.until is None or is_precise_enough(rows, design.until):
                break
        assert progress is not None
        self.report(0, design.replications - progress.done)
        if self.hardware.precision == "float32" != Hardware.host().precision:
            count = min(progress.done, _PRECISION_PILOT)
            single, double = (
                self._pilot(engine, condition, truths, count) for engine in (self._engine, self._in_float64)
            )
            flag_imprecise(rows, single, double, count)
        return Finished(condition, progress, rows, precise)

    def _worker(self, engine: Engine, condition: Condition, truths: np.ndarray) -> Worker:
        worker = self._wait_for(lambda: Worker(*engine.for_condition(condition, truths)))
        if refused := [list(self.design.estimators)[place] for place in worker.tables.refused]:
            self.say(
                f"Under {condition.scheme} at {condition.truth}, the estimates of {', '.join(refused)} are "
                "not smooth enough to tabulate. Each replication is computed in full, which is far slower."
            )
        return worker

    def _advance(self, place: int, worker: Worker, progress: Progress, stop: int) -> None:
        reported, last_saved = progress.done, time.monotonic()
        try:
            for stretch in self._scheduler.advance(worker, progress, stop):
                if self.estimates is not None and stretch is not None:
                    self.estimates.write(self.design.conditions[place], stretch)
                self.report(progress.done - reported, 0)
                reported = progress.done
                if time.monotonic() - last_saved > _SAVE_SECONDS:
                    self._save(place, progress)
                    last_saved = time.monotonic()
        except Stopped:
            self._save(place, progress)
            raise
        self._save(place, progress)

    def _save(self, place: int, progress: Progress) -> None:
        if self.checkpoint is not None and progress.done:
            self.checkpoint.save(place, progress, self.estimates.commit() if self.estimates else 0)

    @functools.cached_property
    def _in_float64(self) -> Engine:
        few = dataclasses.replace(self.design, replications=min(self.design.replications, _PRECISION_PILOT))
        return Engine(few, dataclasses.replace(Hardware.host(), batch_size=self.hardware.batch_size), keep=False)

    def _pilot(self, engine: Engine, condition: Condition, truths: np.ndarray, count: int) -> list[dict[str, Any]]:
        worker = self._worker(engine, condition, truths)
        return rows_of(
            self.design,
            condition,
            self._scheduler.alone(worker, self._wait_for(worker.fresh_progress), 0, count),
            truths,
        )
