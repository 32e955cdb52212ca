"""Compiled programs kept on disk. JAX's own cache spares compiling but not tracing, which is half of a first wait.

An entry is JAX's serialised executable behind a checksum. One that is missing, damaged or unusable is a miss, and is
written anew. So the store can cost time, and nothing else.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
import threading
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

PACKAGE = Path(__file__).parents[1]
_MOST_BYTES = 500_000_000
# From JAX 0.12 these are calls to a library, which importing JAX loads.
_ALWAYS_LOADED = {"cpu_lgamma_ffi", "cpu_digamma_ffi"}
_folder: Path | None = None
_thread = threading.local()


def keep_in(folder: Path | None) -> None:
    """Whoever can write to the folder can run code, so it must be the user's own."""
    global _folder
    _folder = folder
    _listen_to_jax()


@functools.cache
def _listen_to_jax() -> None:
    def note(event: str, **_: Any) -> None:
        if event.endswith("compilation_cache/cache_hits"):
            _thread.hits = hits_in_jax() + 1

    jax.monitoring.register_event_listener(note)


def hits_in_jax() -> int:
    """This thread's hits in JAX's own cache. What comes from there loses its code if it is saved again."""
    return getattr(_thread, "hits", 0)


def can_keep(program: str) -> bool:
    """Most libraries that a program calls, such as LAPACK, are loaded by tracing it. A later process would crash."""
    return set(re.findall(r"custom_call\W+(\w*)", program)) <= _ALWAYS_LOADED


def _processor() -> str:
    """Hosts may share a home folder, and machine code suits only processors like the one that it was made for."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())
    return platform.node()


@functools.cache
def _setting() -> str:
    sources = sorted(os.path.join(folder, name) for folder, _, names in os.walk(PACKAGE) for name in names)
    stamps = [(path, (found := os.stat(path)).st_mtime_ns, found.st_size) for path in sources if path.endswith(".py")]
    variables = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    versions = jax.__version__, jaxlib.__version__, np.__version__, platform.python_version()
    return repr((stamps, variables, versions, platform.machine(), _processor()))


def _path(name: str, device: Any) -> Path | None:
    if _folder is None or device.platform != "cpu":
        return None
    return _folder / f"{hashlib.sha256((_setting() + name).encode()).hexdigest()}.program"


def load(name: str, device: Any) -> tuple[Any, Any] | None:
    """The executable and what was saved beside it."""
    from jax.experimental import serialize_executable

    with contextlib.suppress(Exception):
        if (path := _path(name, device)) and (stored := path.read_bytes())[:32] == hashlib.sha256(stored[32:]).digest():
            (code, inputs, outputs), beside = pickle.loads(stored[32:])
            with contextlib.suppress(OSError):
                os.utime(path)
            return serialize_executable.deserialize_and_load(code, inputs, outputs, execution_devices=[device]), beside
    return None


def save(name: str, device: Any, executable: Any, beside: Any) -> None:
    from jax.experimental import serialize_executable

    with contextlib.suppress(Exception):
        if path := _path(name, device):
            content = pickle.dumps((serialize_executable.serialize(executable), beside))
            path.parent.mkdir(exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
            _trim(path.parent)


def _trim(folder: Path) -> None:
    """Drop the entries that were used longest ago."""
    room = _MOST_BYTES
    for entry in sorted(os.scandir(folder), key=lambda entry: -entry.stat().st_mtime):
        room -= entry.stat().st_size
        if room < 0:
            os.unlink(entry)
