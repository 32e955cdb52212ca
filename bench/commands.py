"""Timing a whole Python process, on Linux."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

WORKLOADS = Path(__file__).with_name("workloads")


class Ran(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


def python(*arguments: object) -> Ran:
    began, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return Ran(time.perf_counter() - began, usage.ru_maxrss / 1024, printed)


def run(*arguments: object) -> Ran:
    return python("-m", "jaxpower", *arguments)
