"""The errors that users see as a message, with no traceback."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad input. The message names the cause and the mend; the command line prints it and exits with 2."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    choices = list(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    what, of, whose = kind.partition(" of ") if kind.startswith("parameter of ") else (kind, "", "")
    return InputError(f"Unknown {what} {name[:60]!r}{of}{whose}.{hint} Choose from: {', '.join(choices)}.")


def joined(words: Sequence[str]) -> str:
    """As "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


class Interrupted(BaseException):
    """A study was told to stop, and has saved its work. The message says how to go on."""

    def __init__(self, message: str, signal_number: int) -> None:
        super().__init__(message)
        self.signal_number = signal_number


class ProcessLost(RuntimeError):
    """Another process of a distributed study has died."""
