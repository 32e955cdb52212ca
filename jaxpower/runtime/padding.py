"""Arrays are padded at the front to one of a few lengths, so that most sizes share a program."""

import numpy as np

SHORTEST = 64
_STEP_WHEN_LONG = 2048


def padded_length(rows: int, shortest: int = SHORTEST) -> int:
    """Powers of two, and for long arrays eight lengths between each and the next."""
    length = max(shortest, 1 << (rows - 1).bit_length())
    step = max(_STEP_WHEN_LONG, length // 16)
    return length if length <= step else -(-rows // step) * step


def pad_front(values: np.ndarray, length: int | None, filler: float = 0) -> np.ndarray:
    """The last row stays the last. With no `length` nothing is added."""
    values = np.asarray(values)
    return values if length is None else np.concatenate([np.full(length - len(values), filler, values.dtype), values])
