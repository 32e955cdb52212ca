import gc

import pytest


@pytest.fixture(scope="module", autouse=True)
def _collect_garbage_rarely():
    """Tracing makes millions of small objects, and the collector would walk them again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, 50, 50)
    yield
    gc.set_threshold(*usual)
