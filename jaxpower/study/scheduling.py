"""Dividing a range of replications among this process's threads, and among processes."""

from __future__ import annotations

import collections
import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import jax

from jaxpower.runtime import cluster
from jaxpower.study.moments import Progress, Tally
from jaxpower.study.worker import Stretch, Worker

_STRETCH_SECONDS = 0.2
_ROUND_SECONDS = 2.0


class Scheduler:
    """`stop_signal` says which signal, if any, has asked this process to stop."""

    def __init__(self, worker: Worker, progress: Progress, stop_signal: Callable[[], int]) -> None:
        self.worker, self.progress, self.stop_signal = worker, progress, stop_signal
        self.stopped_by = 0
        self._blocks = 1
        self._round = worker.block * len(worker.hardware.lanes) * jax.process_count()

    def _timed(self, device: object, start: int, stop: int) -> Stretch:
        began = time.perf_counter()
        stretch = self.worker.run(device, [tally.origin for tally in self.progress.tallies], start, stop)
        suitable = _STRETCH_SECONDS * (stop - start) / self.worker.block / (time.perf_counter() - began)
        self._blocks = int(max(1, self._blocks / 2, min(suitable, 4 * self._blocks, self.worker.capacity)))
        return stretch

    def _stretches(self, start: int, stop: int, wanted: Callable[[], bool]) -> Iterator[Stretch]:
        """In order, while `wanted`. Each thread has a second stretch waiting, so that none stands idle."""
        lanes, block = self.worker.hardware.lanes, self.worker.block
        running: collections.deque[Future[Stretch]] = collections.deque()
        devices = itertools.cycle(lanes)
        pool = ThreadPoolExecutor(len(lanes))
        try:
            while running or (start < stop and wanted()):
                while start < stop and len(running) < 2 * len(lanes) and wanted():
                    fair = -((start - stop) // (block * len(lanes)))
                    end = min(stop, start + block * min(self._blocks, fair))
                    running.append(pool.submit(self._timed, next(devices), start, end))
                    start = end
                if running:
                    yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def advance(self, stop: int) -> Iterator[Stretch | None]:
        """Bring the progress to `stop`, unless told to stop sooner. It yields whenever the progress has moved."""
        if jax.process_count() > 1:
            while self.progress.done < stop and not self.stopped_by:
                self._one_round(stop)
                yield None
            return
        for stretch in self._stretches(self.progress.done, stop, lambda: not self.stop_signal()):
            stretch.add_to(self.progress)
            yield stretch
        self.stopped_by = self.stop_signal()

    def alone(self, start: int, stop: int) -> Progress:
        """These replications, in this process, apart from the progress."""
        apart = Progress(0, [Tally.empty(tally.origin) for tally in self.progress.tallies])
        for stretch in self._stretches(start, stop, lambda: True):
            stretch.add_to(apart)
        return apart

    def _one_round(self, stop: int) -> None:
        began, start, count, own = time.perf_counter(), self.progress.done, jax.process_count(), jax.process_index()
        size = min(self._round, stop - start)
        mine = self.alone(start + size * own // count, start + size * (own + 1) // count)
        messages = cluster.share([mine.to_json(), time.perf_counter() - began, self.stop_signal()])
        for theirs, _, _ in messages:
            for tally, other in zip(self.progress.tallies, Progress.from_json(theirs).tallies, strict=True):
                tally.merge(other)
        self.progress.done = start + size
        self.stopped_by = max(message[2] for message in messages)
        slowest = max(message[1] for message in messages)
        self._round = int(max(count, self._round / 2, min(4 * self._round, size * _ROUND_SECONDS / slowest)))
