"""Running a user's file."""

import contextlib
import importlib
import os
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError, unknown


@contextlib.contextmanager
def _importing_beside(path: Path) -> Iterator[None]:
    """The file may import its neighbours. They are read afresh each time, like the file, so that edits take effect."""

    def neighbours() -> dict[str, object]:
        places = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in list(sys.modules.items())}
        return {
            name: sys.modules[name] for name, file in places.items() if file and _is_top_level(name, file, path.parent)
        }

    held, setting = neighbours(), sys.dont_write_bytecode
    for name in held:
        del sys.modules[name]
    sys.path.insert(0, str(path.parent))
    # Python's byte code misses an edit that keeps a file's size within the same second.
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = setting
        sys.path.remove(str(path.parent))
        for name in neighbours():
            del sys.modules[name]
        sys.modules.update(held)  # type: ignore[arg-type]


def _is_top_level(name: str, file: str, folder: Path) -> bool:
    """Whether a module was found by its name in this folder."""
    top = name.partition(".")[0]
    return top != "jaxpower" and file.startswith((f"{folder}{os.sep}{top}.py", f"{folder}{os.sep}{top}{os.sep}"))


class Beside(str):
    """Text that names a file, with the folder to look in first."""

    folder = Path()

    @classmethod
    def folder_of(cls, source: Path, text: str) -> "Beside":
        found = cls(text)
        found.folder = source.parent.absolute()
        return found


def part_of(whole: str, part: str) -> Beside:
    found = Beside(part)
    found.folder = getattr(whole, "folder", Beside.folder)
    return found


def run_file(kind: str, text: str) -> tuple[str, str, dict[str, Any]]:
    """For `FILE.py:REST`, those two and what running the file defines."""
    stem, _, rest = text.strip().removesuffix(".py").partition(".py:")
    file = f"{stem}.py"
    places = [folder / Path(file).expanduser() for folder in (getattr(text, "folder", Path()), Path())]
    path = next((place.resolve() for place in places if os.path.isfile(place)), None)
    if path is None:
        what = "function" if kind == "method" else "Class"
        raise InputError(f"There is no {kind} file {file}. Give its path as FILE.py:{what}.")
    try:
        with _importing_beside(path):
            return file, rest.strip(), runpy.run_path(str(path), run_name="jaxpower_model")
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Running {file} failed: {type(error).__name__}: {error}. Mend the file.") from None


def family_in_file(text: str) -> type[Distribution]:
    """From `FILE.py:Class`."""
    file, name, defined = run_file("model", text)
    families = {key: each for key, each in defined.items() if isinstance(each, type) and issubclass(each, Distribution)}
    families.pop("Distribution", None)
    if not families:
        raise InputError(f"{file} defines no subclass of jaxpower.Distribution. See docs/extending.md for one.")
    if name not in families:
        raise unknown(f"class in {file} (write FILE.py:Class)", name, families)
    return families[name]
