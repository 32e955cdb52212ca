"""Reading a study's TOML file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader import read_text
from jaxpower.language.model_file import Beside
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
        keys.pop("model", None)
    # These two only name estimators.
    names = {key: keys.pop(key) for key in ("baseline", "until") if key in keys}
    try:
        return _trusted(keys, "", Path(path), allow_code) | names | ({} if model is None else {"model": model})
    except RecursionError:
        raise InputError(f"{path} nests its tables too deeply. Flatten it.") from None


def _trusted(value: Any, key: str, source: Path, allow_code: bool) -> Any:
    """Any text under any key may name code. Its file is looked for beside the study's, then in the working folder."""
    if isinstance(value, dict):
        return {name: _trusted(each, name, source, allow_code) for name, each in value.items()}
    if isinstance(value, list):
        return [_trusted(each, key, source, allow_code) for each in value]
    if not names_code(value):
        return value
    if not allow_code:
        raise InputError(
            f"{source} names the {key[:40].removesuffix('s')} {value[:80]!r}, and loading it would run that file. "
            "If you trust it, pass --allow-code (allow_code=True in Python)."
        )
    return Beside.folder_of(source, value)
