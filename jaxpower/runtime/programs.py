"""Compiled programs kept on disk. JAX's own cache spares compiling but not tracing, which is most of a small fit."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

_MOST_FILES = 100
_folder: Path | None = None


def keep_in(folder: Path | None) -> None:
    """The folder must be the user's own. A program is known by the package's source alone, so `None` must be given
    before any other code takes part in one."""
    global _folder
    _folder = folder


def are_kept() -> bool:
    return _folder is not None


@functools.cache
def _setting() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    stamps = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources]
    variables = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    return repr((stamps, variables, jax.__version__, jaxlib.__version__, np.__version__, platform.uname()[:5]))


def _outside_jaxs_cache(make: Callable[[], Any]) -> Any:
    """A program that JAX loaded from its own cache would be serialised without its machine code."""
    option = "jax_persistent_cache_min_compile_time_secs"
    previous = getattr(jax.config, option)
    jax.config.update(option, 1e9)
    try:
        return make()
    finally:
        jax.config.update(option, previous)


def find_or_make(name: str, arguments: Any, make: Callable[[], Any]) -> Any:
    """The compiled program of this name for arguments like these, from `make` unless it was kept."""
    from jax.experimental import serialize_executable

    assert _folder is not None
    leaves, structure = jax.tree.flatten(arguments)
    key = repr((_setting(), name, structure, list(map(jax.typeof, leaves)), jax.numpy.result_type(float)))
    path = _folder / f"{hashlib.sha256(key.encode()).hexdigest()}.program"
    # A cache that cannot be read or written only costs time.
    with contextlib.suppress(Exception):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            code, inputs, outputs = pickle.loads(stored[32:])
            device = jax.local_devices()[:1]
            return serialize_executable.deserialize_and_load(code, inputs, outputs, execution_devices=device)
    program = _outside_jaxs_cache(make)
    with contextlib.suppress(Exception):
        content = pickle.dumps(serialize_executable.serialize(program))
        _folder.mkdir(exist_ok=True)
        path.write_bytes(hashlib.sha256(content).digest() + content)
        for old in sorted(_folder.glob("*.program"), key=os.path.getmtime)[:-_MOST_FILES]:
            old.unlink()
    return program
