"""Running a design: condition by condition, saving as it goes."""

from __future__ import annotations

import contextlib
import dataclasses
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError, Interrupted
from jaxpower.inference.prediction import Prediction
from jaxpower.runtime import cluster
from jaxpower.runtime.compiling import hasty_jit
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.checkpoint import Checkpoint
from jaxpower.study.design import Condition, Design
from jaxpower.study.measures import rows_of
from jaxpower.study.moments import Progress
from jaxpower.study.scheduling import Scheduler
from jaxpower.study.worker import Programs, Stretch, Worker

_SAVE_SECONDS = 2.0
_FIRST_LOOK = 4096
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
    count = _FIRST_LOOK
    while count < cap:
        if count >= after:
            yield count
        count += max(count // 8 // _FIRST_LOOK, 1) * _FIRST_LOOK
    yield cap


@contextlib.contextmanager
def _noting_signals(active: bool) -> Iterator[Callable[[], int]]:
    """Turn Ctrl-C and SIGTERM into a request to stop. A second one acts as it would have."""
    received = [0]
    numbers = (
        (signal.SIGINT, signal.SIGTERM) if active and threading.current_thread() is threading.main_thread() else ()
    )

    def note(number: int, _: Any) -> None:
        received[0] = number
        signal.signal(number, previous[number])

    previous = {int(number): signal.signal(number, note) for number in numbers}
    try:
        yield lambda: received[0]
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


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
        self._programs: dict[tuple[Any, str], Programs] = {}
        fixed = [target for target in self.design.targets if not isinstance(target, Prediction)]
        self._fixed_truths = hasty_jit(
            lambda truth: [jnp.asarray(target(self.design.model.at(truth))) for target in fixed]
        )

    def run(self) -> list[Finished]:
        most = max((progress.done for progress in self.saved.values()), default=0)
        if most > self.design.replications:
            raise InputError(
                f"The folder already holds {most:,} replications, more than the {self.design.replications:,} asked "
                "for. Nothing was overwritten. Ask for at least as many, or choose another folder."
            )
        truths = [self._truths(condition) for condition in self.design.conditions]
        self.report(0, sum(progress.done for progress in self.saved.values()))
        with _noting_signals(self.checkpoint is not None or jax.process_count() > 1) as self._stop_signal:
            return [self._finish(place, own) for place, own in enumerate(truths)]

    def _truths(self, condition: Condition) -> list[float]:
        with Hardware.host().working_on(Hardware.host().lanes[0]):
            values = iter(self._fixed_truths(self.design.setting(condition, float).truth))
        truths = [0.0 if isinstance(target, Prediction) else float(next(values)) for target in self.design.targets]
        for target, truth in zip(self.design.targets, truths, strict=True):
            if not np.isfinite(truth):
                raise InputError(f"The true {target} is {truth} at {condition.truth}. Choose another target or truth.")
        return truths

    def _worker(self, condition: Condition, hardware: Hardware) -> Worker:
        key = condition.scheme, hardware.precision
        if key not in self._programs:
            # Conditions come scheme by scheme, so the last scheme's code is dead weight.
            self._programs = {old: each for old, each in self._programs.items() if old[0] == condition.scheme}
            self._programs[key] = Programs(self.design, condition.scheme, hardware, self.estimates is not None)
        return Worker(self._programs[key], condition)

    def _is_precise(self, rows: list[dict[str, Any]]) -> bool:
        until = self.design.until
        assert until is not None
        chosen = [row for row in rows if row["measure"] == until.measure and row["used"]]
        chosen = [
            row
            for row in chosen
            if until.estimator in (None, row["estimator"]) and until.target in (None, row["target"])
        ]
        return all(row["mcse"] is not None and row["mcse"] <= until.mcse for row in chosen)

    def _finish(self, place: int, truths: list[float]) -> Finished:
        design, condition = self.design, self.design.conditions[place]
        progress, scheduler = self.saved.get(place), None
        for stop in (
            _looks(progress.done if progress else 0, design.replications) if design.until else [design.replications]
        ):
            if progress is None or progress.done < stop:
                scheduler = scheduler or self._scheduler(condition, progress)
                progress = scheduler.progress
                self._advance(place, scheduler, stop)
            rows = rows_of(design, condition, progress, truths)
            precise = design.until is None or self._is_precise(rows)
            if precise:
                break
        assert progress is not None
        self.report(0, design.replications - progress.done)
        if self.hardware.precision == "float32":
            self._flag_unresolved(condition, rows, truths, min(progress.done, _PRECISION_PILOT))
        return Finished(condition, progress, rows, precise)

    def _scheduler(self, condition: Condition, progress: Progress | None) -> Scheduler:
        worker = self._worker(condition, self.hardware)
        if worker.untabulated:
            self.say(
                f"Under {condition.scheme} at {condition.truth}, the estimates of {', '.join(worker.untabulated)} are "
                "not smooth enough to tabulate. Each replication is computed in full, which is far slower."
            )
        # The pilot also compiles, which must happen once and not in every thread.
        fresh = Progress.from_json(cluster.share(worker.fresh_progress().to_json())[0])
        return Scheduler(worker, progress or fresh, self._stop_signal)

    def _advance(self, place: int, scheduler: Scheduler, stop: int) -> None:
        progress, last_saved = scheduler.progress, time.monotonic()
        reported = progress.done
        for stretch in scheduler.advance(stop):
            if self.estimates is not None and stretch is not None:
                self.estimates.write(self.design.conditions[place], stretch)
            self.report(progress.done - reported, 0)
            reported = progress.done
            if time.monotonic() - last_saved > _SAVE_SECONDS:
                self._save(place, progress)
                last_saved = time.monotonic()
        self._save(place, progress)
        if scheduler.stopped_by:
            kept = f"The work so far is saved in {self.checkpoint.out}. " if self.checkpoint else ""
            raise Interrupted(f"Stopped. {kept}Run the same command to go on.", scheduler.stopped_by)

    def _save(self, place: int, progress: Progress) -> None:
        if self.checkpoint is not None and progress.done:
            self.checkpoint.save(place, progress, self.estimates.commit() if self.estimates else 0)

    def _flag_unresolved(
        self, condition: Condition, rows: list[dict[str, Any]], truths: list[float], count: int
    ) -> None:
        """Run the first replications in both precisions. A gap of two standard errors of the full run is a warning."""

        def pilot(hardware: Hardware) -> list[dict[str, Any]]:
            worker = self._worker(condition, hardware)
            return rows_of(
                self.design, condition, Scheduler(worker, worker.fresh_progress(), lambda: 0).alone(0, count), truths
            )

        for row, single, double in zip(rows, pilot(self.hardware), pilot(Hardware.host()), strict=True):
            if abs(single["used"] - double["used"]) > 0.005 * count + 1:
                row["warning"] = "precision"
            elif None not in (single["value"], double["value"], row["mcse"]):
                # One interval in a pilot may fall either way by chance.
                allowed = 2 * row["mcse"] + (2.5 / count if row["measure"] == "coverage" else 0)
                if abs(single["value"] - double["value"]) > allowed:
                    row["warning"] = "precision"
