"""Python functions on every core. Threads would wait for one another, and a fork is unsafe beside JAX."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from jaxpower.runtime.functions import pickled
from jaxpower.runtime.hardware import cores

# Starting a process takes about as long.
_SECONDS_ALONE = 1.5
_START = "import sys; sys.path[:] = sys.argv[1:]; from jaxpower.runtime.processes import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def serve() -> None:
    """Until the parent closes the pipe, or dies."""
    with os.fdopen(os.dup(1), "wb") as results, contextlib.suppress(Exception):
        os.dup2(2, 1)
        function = pickle.load(sys.stdin.buffer)
        while True:
            pickle.dump(function(pickle.load(sys.stdin.buffer)), results)
            results.flush()


class _Process:
    def __init__(self, function: bytes) -> None:
        process: Any = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"JAX_PLATFORMS": "cpu", "JAX_ENABLE_X64": "1"},
            start_new_session=True,  # Ctrl-C is for the parent, which saves its work
        )
        self._process = process
        weakref.finalize(self, _end, process)
        process.stdin.write(function)

    def __call__(self, argument: Any) -> Any:
        pickle.dump(argument, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def _end(process: Any) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass


class OnEveryCore:
    """Maps a function over arguments: here at first, and in other processes once that would repay starting them.

    They must first give what this process gave for an argument. If they cannot, or one dies, the work stays here.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function, self._seconds, self._lock = function, 0.0, threading.Lock()
        self._idle: queue.SimpleQueue[_Process] | None = None
        self._may_start, self.processes = cores() > 1, 0

    def _start(self, argument: Any, expected: Any) -> None:
        with contextlib.suppress(Exception), ThreadPoolExecutor(cores()) as threads:
            function = pickled(self._function)
            started = [_Process(function) for _ in range(cores())]
            if all(repr(each) == repr(expected) for each in threads.map(lambda process: process(argument), started)):
                idle: queue.SimpleQueue[_Process] = queue.SimpleQueue()
                for process in started:
                    idle.put(process)
                self._idle, self.processes = idle, len(started)

    def _here(self, argument: Any) -> Any:
        began = time.perf_counter()
        found = self._function(argument)
        with self._lock:
            self._seconds += time.perf_counter() - began
            if self._may_start and self._seconds > _SECONDS_ALONE:
                self._may_start = False
                self._start(argument, found)
        return found

    def _one(self, argument: Any) -> Any:
        if (idle := self._idle) is None:
            return self._here(argument)
        process = idle.get()
        try:
            return process(argument)
        except (OSError, EOFError, pickle.PickleError):
            self._idle = None
            return self._function(argument)
        finally:
            idle.put(process)

    def __call__(self, arguments: Sequence[Any]) -> list[Any]:
        found: list[Any] = []
        while self._idle is None and len(found) < len(arguments):
            found.append(self._here(arguments[len(found)]))
        with ThreadPoolExecutor(cores()) as threads:
            return found + list(threads.map(self._one, arguments[len(found) :]))
