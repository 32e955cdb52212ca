"""A study's progress on standard error: a bar on a terminal or in a notebook, and plain lines elsewhere."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

from jaxpower.display.tables.text import plain

_LINE_SECONDS = 10.0
_QUIET_SECONDS = 1.0


class _Meter:
    """The rate leaves out the wait for each condition's first result, which is compilation."""

    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0
        self.timed, self.seconds = 0, 0.0
        self._last_result: float | None = None

    def add(self, computed: int, skipped: int) -> None:
        """Nothing computed marks the start of a condition."""
        now, self.done = time.monotonic(), self.done + computed + skipped
        if computed and self._last_result is not None:
            self.timed, self.seconds = self.timed + computed, self.seconds + now - self._last_result
        self._last_result = now if computed else None

    def pace(self) -> str:
        if not self.timed:
            return "compiling"
        rate = self.timed / max(self.seconds, 1e-6)
        return f"{rate:,.0f} a second, {datetime.timedelta(seconds=round((self.total - self.done) / rate))} left"


def say(shown: bool, message: str) -> None:
    if shown:
        print(plain(message), file=sys.stderr)


@contextlib.contextmanager
def showing_progress(total: int, shown: bool) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of the replications just computed, and of those that needed no work."""
    meter = _Meter(total)
    if not shown:
        yield meter.add
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
            task = bar.add_task(meter.pace(), total=total)

            def move(computed: int, skipped: int) -> None:
                meter.add(computed, skipped)
                bar.update(task, completed=meter.done, description=meter.pace())

            yield move
    else:
        last = [time.monotonic() - _LINE_SECONDS]

        def write(computed: int, skipped: int) -> None:
            meter.add(computed, skipped)
            if meter.seconds > _QUIET_SECONDS and time.monotonic() - last[0] > _LINE_SECONDS and meter.done < total:
                last[0] = time.monotonic()
                print(
                    f"{meter.done:,} of {total:,} replications ({meter.done / total:.0%}), {meter.pace()}",
                    file=sys.stderr,
                )

        yield write
