"""Dividing a range of replications among this process's threads, and among processes."""

from __future__ import annotations

import collections
import itertools
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import jax

from jaxpower.runtime import cluster
from jaxpower.runtime.stopping import Stopped, StopSignal, result_of
from jaxpower.study.moments import Progress
from jaxpower.study.worker import Stretch, Worker

_STRETCH_SECONDS = 0.2
_ROUNDS_TO_DOUBLE = 8
_STRETCHES_A_ROUND = 8
_MOST_LENGTHENING = 8


class Scheduler:
    """It learns how many blocks make a stretch of a convenient length, and keeps that from condition to condition.

    The clock decides only how blocks are grouped. They are added in order, so the sums keep every bit.
    """

    def __init__(self, stop_signal: StopSignal) -> None:
        self._stop_signal = stop_signal
        self._blocks = 4

    def _timed(self, worker: Worker, progress: Progress, device: object, start: int, stop: int) -> Stretch:
        began = time.perf_counter()
        stretch = worker.run(device, progress.origins, start, stop)
        suitable = _STRETCH_SECONDS * (stop - start) / worker.block / (time.perf_counter() - began)
        self._blocks = int(max(1, self._blocks / 2, min(suitable, 4 * self._blocks)))
        return stretch

    def _blocks_for(self, worker: Worker) -> int:
        """A batch costs the same when half empty, so fill the largest that does not make the stretch far too long."""
        sizes = [batch // worker.block for batch in worker.batches]
        full = max([1, *(size for size in sizes if size <= _MOST_LENGTHENING * self._blocks)])
        return -(-self._blocks // full) * full

    def _stretches(
        self, worker: Worker, progress: Progress, start: int, stop: int, stop_signal: StopSignal
    ) -> Iterator[Stretch]:
        """In order. Each thread has a second stretch waiting, so that none stands idle."""
        lanes, block = worker.hardware.lanes, worker.block
        running: collections.deque[Future[Stretch]] = collections.deque()
        devices, pool = itertools.cycle(lanes), ThreadPoolExecutor(len(lanes))
        fair = -((start - stop) // (block * len(lanes)))
        try:
            while running or start < stop:
                if stop_signal():
                    raise Stopped(stop_signal())
                while start < stop and len(running) < 2 * len(lanes):
                    end = min(stop, start + block * min(self._blocks_for(worker), fair, worker.capacity))
                    running.append(pool.submit(self._timed, worker, progress, next(devices), start, end))
                    start = end
                yield result_of(running.popleft(), stop_signal)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def advance(self, worker: Worker, progress: Progress, stop: int) -> Iterator[Stretch | None]:
        """Bring the progress to `stop`, or raise `Stopped`. It yields whenever the progress has moved."""
        if jax.process_count() == 1:
            for stretch in self._stretches(worker, progress, progress.done, stop, self._stop_signal):
                stretch.add_to(progress)
                yield stretch
        while progress.done < stop:
            stopped_by = self._one_round(worker, progress, stop)
            yield None
            if stopped_by:
                raise Stopped(stopped_by)

    def alone(self, worker: Worker, progress: Progress, start: int, stop: int) -> Progress:
        """These replications, in this process, apart from the progress. The processes of a cluster stop together."""
        apart, stop_signal = progress.emptied(), self._stop_signal if jax.process_count() == 1 else lambda: 0
        for stretch in self._stretches(worker, progress, start, stop, stop_signal):
            stretch.add_to(apart)
        return apart

    def _one_round(self, worker: Worker, progress: Progress, stop: int) -> int:
        """A round's sums are merged as one, so its size must not depend on a clock. It grows with the work done."""
        start, count, own = progress.done, jax.process_count(), jax.process_index()
        unit = worker.block * len(worker.hardware.lanes) * count
        suitable = unit * min(max(1, start // _ROUNDS_TO_DOUBLE // unit), _STRETCHES_A_ROUND * worker.capacity)
        # Unlike machines would choose unlike sizes.
        size = min(cluster.share(suitable)[0], stop - start)
        mine = self.alone(worker, progress, start + size * own // count, start + size * (own + 1) // count)
        messages = cluster.share([mine.to_json(), self._stop_signal()])
        for theirs, _ in messages:
            progress.merge(Progress.from_json(theirs))
        progress.done = start + size
        return max(signal for _, signal in messages)
