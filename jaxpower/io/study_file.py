"""Reading a study's TOML file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.models import names_code
from jaxpower.io.reader import read_text

FORMAT = 1


def read_study_file(path: str | os.PathLike[str], allow_code: bool, model: str | None = None) -> dict[str, Any]:
    """The file's keys. `model` replaces the file's own."""
    text = read_text(path, limits.STUDY_FILE_BYTES)
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "Use straight quotes." if any(quote in text for quote in "“”‘’") else "Terms and other text need quotes."
        raise InputError(f"{path} is not valid TOML: {str(error)[:200]}. {hint}") from None
    version = keys.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}, and this jaxpower reads format {FORMAT}. Upgrade jaxpower.")
    if model is not None:
        return keys | {"model": model}
    return with_trusted_model(keys, Path(path), allow_code)


def with_trusted_model(keys: dict[str, Any], source: Path, allow_code: bool) -> dict[str, Any]:
    """A model file is looked for beside the file that names it, then in the working folder."""
    model = keys.get("model")
    if not names_code(model):
        return keys
    if not allow_code:
        raise InputError(
            f"{source} names the model {str(model)[:80]!r}, and loading it would run that file. "
            "If you trust it, pass --allow-code (allow_code=True in Python)."
        )
    beside = source.parent / str(model)
    return keys | {"model": str(beside)} if os.path.isfile(str(beside).rpartition(":")[0]) else keys
