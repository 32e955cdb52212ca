"""Stopping soon, and in good order, on Ctrl-C or SIGTERM."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_LOOK_SECONDS = 0.05
# Says which signal, if any, has asked for a stop.
StopSignal = Callable[[], int]


class Stopped(Exception):
    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


@contextlib.contextmanager
def noting_signals(active: bool) -> Iterator[StopSignal]:
    """Turn Ctrl-C and SIGTERM into a request to stop. A second one acts as it would have."""
    received = [0]
    numbers = (
        (signal.SIGINT, signal.SIGTERM) if active and threading.current_thread() is threading.main_thread() else ()
    )

    def note(number: int, _: Any) -> None:
        received[0] = number
        signal.signal(number, previous[number])

    # A handler that was installed from C cannot be put back, so it stays.
    previous = {int(each): signal.signal(each, note) for each in numbers if signal.getsignal(each) is not None}
    try:
        yield lambda: received[0]
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def result_of(future: Future[_Result], stop_signal: StopSignal) -> _Result:
    """Raises `Stopped` rather than wait on after a request to stop. The work itself cannot be cut short."""
    while not wait([future], _LOOK_SECONDS).done:
        if stop_signal():
            raise Stopped(stop_signal())
    return future.result()


def on_another_thread(work: Callable[[], _Result], stop_signal: StopSignal) -> _Result:
    """Python handles no signal while its main thread is inside XLA."""
    pool = ThreadPoolExecutor(1)
    try:
        return result_of(pool.submit(work), stop_signal)
    finally:
        pool.shutdown(wait=False)
