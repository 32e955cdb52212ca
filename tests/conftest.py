"""Tests compile hundreds of small programs and run each briefly, so XLA is told not to optimise them."""

import gc
import os
from importlib import metadata

import pytest

_FLAGS = ["--xla_backend_optimization_level=0"]
if metadata.version("jaxlib").startswith("0.10."):
    _FLAGS.append("--xla_cpu_use_fusion_emitters=false")
os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS))
# Tracing makes millions of small objects, and the collector would walk them again and again.
gc.set_threshold(200_000, 50, 50)


@pytest.fixture(scope="session", autouse=True)
def _own_cache_folder(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="module", autouse=True)
def _free_compiled_programs():
    yield
    import jax

    jax.clear_caches()


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64():
        yield
