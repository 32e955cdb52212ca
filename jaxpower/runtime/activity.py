"""What the process is busy with, for whoever shows progress."""

import contextlib
from collections.abc import Callable, Iterator

_under_way: dict[object, str] = {}


@contextlib.contextmanager
def doing(what: str) -> Iterator[Callable[[str], None]]:
    """Gives a function that rewords it."""
    token = object()
    _under_way[token] = what
    try:
        yield lambda anew: _under_way.update({token: anew})
    finally:
        del _under_way[token]


def under_way() -> list[str]:
    """In any thread, the oldest first."""
    return list(dict.fromkeys(_under_way.copy().values()))
