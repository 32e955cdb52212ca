"""A study's progress on standard error: a bar on a terminal or in a notebook, and plain lines elsewhere."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

from jaxpower.io.tables.text import plain

_LINE_SECONDS = 10.0
_QUIET_SECONDS = 1.0


class _Meter:
    def __init__(self, total: int) -> None:
        self.total, self.done, self.computed = total, 0, 0
        self.began = time.monotonic()
        self.first: tuple[float, int] | None = None

    def add(self, computed: int, skipped: int) -> None:
        self.done, self.computed = self.done + computed + skipped, self.computed + computed
        # The rate is counted from the first result, since what comes before it is compilation.
        if computed and self.first is None:
            self.first = time.monotonic(), self.computed

    def pace(self) -> str:
        if self.first is None or self.computed == self.first[1]:
            return "compiling"
        rate = (self.computed - self.first[1]) / max(time.monotonic() - self.first[0], 1e-6)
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
        last = [meter.began - _LINE_SECONDS + 3 * _QUIET_SECONDS]

        def write(computed: int, skipped: int) -> None:
            meter.add(computed, skipped)
            running = meter.first is not None and time.monotonic() - meter.first[0] > _QUIET_SECONDS
            if running and time.monotonic() - last[0] > _LINE_SECONDS and meter.done < total:
                last[0] = time.monotonic()
                print(
                    f"{meter.done:,} of {total:,} replications ({meter.done / total:.0%}), {meter.pace()}",
                    file=sys.stderr,
                )

        yield write
