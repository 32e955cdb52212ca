"""Tests compile hundreds of small programs and run each briefly, so XLA is told not to optimise them."""

import gc
import itertools
import os
from importlib import metadata

import pytest

_FLAGS = ["--xla_backend_optimization_level=0", "--xla_cpu_parallel_codegen_split_count=1"]
if metadata.version("jaxlib").startswith("0.10."):
    _FLAGS.append("--xla_cpu_use_fusion_emitters=false")
os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS))
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
_modules = itertools.count(1)
# Tracing makes millions of small objects, and the collector would walk them again and again.
gc.set_threshold(200_000, 50, 50)


@pytest.fixture(scope="session", autouse=True)
def _own_cache_folder(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="module", autouse=True)
def _free_compiled_programs():
    yield
    import jax

    # Each program holds memory maps, of which a process may have only so many.
    if next(_modules) % 5 == 0:
        jax.clear_caches()


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64():
        yield


@pytest.fixture
def compilations():
    """Gives how many programs have been compiled so far."""
    import jax

    events = []

    def listen(event, *_, **__):
        events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield lambda: sum("backend_compile" in event for event in events)
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.fixture
def as_if_large(monkeypatch):
    """Gives a function after which any study takes the tuned kernel and its tables."""
    from jaxpower.study import paths

    def begin():
        monkeypatch.setattr(paths, "_LARGE", 0)
        monkeypatch.setattr(paths, "_FEWEST_FOR_A_TABLE", 0)

    return begin
