"""Tests compile hundreds of small programs and run each briefly, so XLA is told not to optimise them.

`runtime/test_shipped_builds.py` runs the builds that users get, and `make test-shipped` runs every test with them.
"""

import collections
import gc
import itertools
import os
import shutil
from importlib import metadata

import pytest

from jaxpower.cli.startup import keep_freed_memory

_FLAGS = ["--xla_backend_optimization_level=0", "--xla_cpu_parallel_codegen_split_count=1"]
if metadata.version("jaxlib").startswith("0.10."):
    _FLAGS.append("--xla_cpu_use_fusion_emitters=false")
os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS))
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
_MOST_CACHED_BYTES = 1_000_000_000
_modules = itertools.count(1)
# Tracing makes millions of small objects, and the collector would walk them again and again.
gc.set_threshold(500_000, 50, 50)
keep_freed_memory()


def pytest_configure(config):
    """JAX's cache is keyed by the program itself, so it may outlast a run. Workers and subprocesses inherit it."""
    if hasattr(config, "cache") and "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = config.cache.mkdir("jax")
        if sum(entry.stat().st_size for entry in folder.iterdir()) > _MOST_CACHED_BYTES:
            shutil.rmtree(folder)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.1"


@pytest.fixture(scope="session")
def _store(tmp_path_factory):
    """One store of programs for this run's workers and for the commands that they start. It spares tracing too."""
    base = tmp_path_factory.getbasetemp()
    home = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["XDG_CACHE_HOME"] = str(home)
    (home / "jaxpower").mkdir(mode=0o700, parents=True, exist_ok=True)
    return home / "jaxpower" / "programs"


@pytest.fixture(autouse=True)
def _share_programs(_store, request):
    from jaxpower.runtime import store

    store.keep_in(None if "compilations" in request.fixturenames else _store)


@pytest.fixture(scope="module", autouse=True)
def _free_compiled_programs():
    yield
    import jax

    # Each program holds memory maps, of which a process may have only so many.
    if next(_modules) % 5 == 0:
        jax.clear_caches()


@pytest.fixture
def optimised(monkeypatch):
    """For a test that runs its programs for longer than it compiles them. They get the builds that users get."""
    from jaxpower.runtime import programs, store

    monkeypatch.setenv("XLA_FLAGS", "")
    # Builds differ in their last digits, so no other test may be handed these.
    monkeypatch.setattr(programs, "_remembered", collections.OrderedDict())
    store.keep_in(None)


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64():
        yield


@pytest.fixture
def compilations():
    """Gives how many programs have been compiled so far. A test that asks for this has no store."""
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
