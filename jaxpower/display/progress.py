"""What is being done, on standard error: one changing line on a terminal or in a notebook, else plain lines."""

import contextlib
import datetime
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator

from jaxpower.display.tables.text import plain
from jaxpower.runtime.activity import under_way

_QUIET_SECONDS = 1.2
_REDRAW_SECONDS = 0.2
_LINE_SECONDS = 10.0
_BAR = 20
_showing = threading.Lock()


class Meter:
    """A study's replications. The rate leaves out each condition's first result, which may wait on the compiler."""

    def __init__(self, total: int, unit: str = "replications") -> None:
        self.total, self.unit, self.done = total, unit, 0
        self.timed, self.seconds = 0, 0.0
        self._last_result: float | None = None

    def add(self, computed: int, skipped: int) -> None:
        """Nothing computed marks the start of a condition."""
        now, self.done = time.monotonic(), self.done + computed + skipped
        if computed and self._last_result is not None:
            self.timed, self.seconds = self.timed + computed, self.seconds + now - self._last_result
        self._last_result = now if computed else None

    def bar(self) -> str:
        return ("#" * (_BAR * self.done // self.total)).ljust(_BAR, ".").join("[]") + " "

    def __str__(self) -> str:
        done = f"{self.done:,} of {self.total:,} {self.unit} ({self.done / self.total:.0%})"
        if not self.timed:
            return done
        rate = self.timed / max(self.seconds, 1e-6)
        return (
            f"{done}, {rate:,.0f} a second, {datetime.timedelta(seconds=round((self.total - self.done) / rate))} left"
        )


def say(shown: bool, message: str) -> None:
    if shown:
        print(("\r" if _is_live() else "") + plain(message), file=sys.stderr)


def _is_live() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def _watch(describe: Callable[[], str], ended: threading.Event) -> None:
    live, width = _is_live(), 0
    ended.wait(_QUIET_SECONDS)
    while not ended.is_set():
        text = plain(describe())
        if live:
            text = text[: shutil.get_terminal_size((120, 0)).columns - 1]
            print(f"\r{text:{width}}", end="", file=sys.stderr, flush=True)
            width = len(text)
        else:
            print(text, file=sys.stderr, flush=True)
        ended.wait(_REDRAW_SECONDS if live else _LINE_SECONDS)
    if width:
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


@contextlib.contextmanager
def showing_progress(task: str, shown: bool = True, meter: Meter | None = None) -> Iterator[None]:
    """A wait that is over in a second shows nothing. Within another one, that one goes on showing."""
    if not (shown and _showing.acquire(blocking=False)):
        yield
        return
    began = time.monotonic()

    def describe() -> str:
        busy = "; ".join(under_way())
        if meter is not None and meter.done:
            return (meter.bar() if _is_live() else "") + "; ".join(filter(None, [str(meter), busy]))
        return f"{task}: {busy or 'computing'} ({time.monotonic() - began:.0f} s)"

    ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(describe, ended), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
        _showing.release()
