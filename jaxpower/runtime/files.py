"""Writing files so that a crash or a full disk never leaves half of one."""

import os
from pathlib import Path

from jaxpower.errors import InputError


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. What was saved before is whole. "
        "Free some space or choose a folder that you may write to, then run the same command again."
    )


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` with `data`, or leave it as it was."""
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise cannot_write(path, error) from None
