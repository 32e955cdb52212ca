"""Reading a study's TOML file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader import read_text
from jaxpower.language.models import names_code

FORMAT = 1


def _likely_mend(text: str) -> str:
    if "```" in text:
        return "Remove the lines of backticks."
    return "Use straight quotes." if any(quote in text for quote in "“”‘’") else "Terms and other text need quotes."


def read_study_file(path: str | os.PathLike[str], allow_code: bool, model: str | None = None) -> dict[str, Any]:
    """The file's keys. `model` replaces the file's own."""
    # Text pasted from a web page has non-breaking spaces, which TOML does not take for spaces.
    text = read_text(path, limits.STUDY_FILE_BYTES).replace("\u00a0", " ")
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {str(error)[:200]}. {_likely_mend(text)}") from None
    version = keys.pop("format", FORMAT)
    if not isinstance(version, int):
        raise InputError(f"{path} has format {str(version)[:20]!r}. Write format = {FORMAT}, with no quotes.")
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
