"""A study's saved moments: a manifest, and one small JSON file for each condition that has begun.

Only the condition at hand is rewritten, so saving costs the same however much is done.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxpower.errors import InputError
from jaxpower.runtime.files import cannot_write, write_atomically
from jaxpower.study.moments import Progress

# Format 2 adds a seventh code, the course of the tests, and what a user's code computes. Format 1 reads as it is.
FORMAT = 2
_READABLE = (1, 2)
_OUTPUTS = ("results.json", "results.csv", "report.html", "estimates.csv")
_ELSEWHERE = "Nothing was overwritten. Choose another folder, or delete this one to start again."


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _write(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps({"format": FORMAT, "checksum": _checksum(content), "content": content}).encode())


def _read(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        version = stored["format"]
        if version in _READABLE and stored["checksum"] == _checksum(stored["content"]):
            return stored["content"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        version = FORMAT
    if version not in _READABLE:
        raise InputError(
            f"The checkpoint {path} has format {version!r}, and this jaxpower reads up to {FORMAT}. Upgrade jaxpower."
        )
    raise InputError(
        f"The checkpoint {path} is damaged. Nothing was overwritten. Restore it from a copy, or delete "
        + (
            "that file to compute its condition again."
            if path.name.startswith("condition")
            else "the folder to start again."
        )
    )


class Checkpoint:
    def __init__(self, out: Path, fingerprint: dict[str, str], traced: dict[str, str] | None = None) -> None:
        self.traced, self.is_code_unchecked = traced, False
        self.out, self.folder, self.fingerprint = out, out / "checkpoint", fingerprint
        self.estimates_bytes = 0  # how much of the file of estimates the saved moments account for

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its process dies, so a killed run leaves none behind."""
        import filelock

        try:
            self.out.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.out / ".lock").acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"Another run is using {self.out}. Wait for it to end, or choose another folder."
            ) from None
        except OSError as error:
            raise cannot_write(self.out, error) from None
        with lock:
            yield

    def load(self) -> dict[int, Progress]:
        """What was saved, by the condition's place. A new folder is marked as this study's."""
        manifest, files = self.folder / "manifest.json", sorted(self.folder.glob("condition-*.json"))
        if not manifest.exists():
            if files or any((self.out / name).exists() for name in _OUTPUTS):
                raise InputError(f"{self.out} holds results whose checkpoint is missing. {_ELSEWHERE}")
            try:
                self.folder.mkdir(exist_ok=True)
            except OSError as error:
                raise cannot_write(self.folder, error) from None
            _write(manifest, self.fingerprint)
        theirs = _read(manifest)
        different = [name for name, value in self.fingerprint.items() if theirs.get(name) != value]
        if different:
            raise InputError(
                f"{self.out} holds a different study: it differs in its {' and '.join(different)}. {_ELSEWHERE}"
            )
        saved = {}
        for file in files:
            content = _read(file)
            if content.get("study") != _checksum(self.fingerprint):
                raise InputError(f"The checkpoint {file} belongs to a different study. {_ELSEWHERE}")
            self._check_code(content.get("traced"))
            saved[content["condition"]] = Progress.from_json(content)
            self.estimates_bytes = max(self.estimates_bytes, content["estimates_bytes"])
        return saved

    def _check_code(self, theirs: dict[str, str] | None) -> None:
        if self.traced is None or (theirs and theirs["digest"] == self.traced["digest"]):
            return
        if theirs and theirs["tracer"] == self.traced["tracer"]:
            raise InputError(
                f"{self.out} holds a different study: code of your own now computes something else. A global, or a "
                f"helper that it uses, has changed. {_ELSEWHERE}"
            )
        self.is_code_unchecked = True

    def save(self, place: int, progress: Progress, estimates_bytes: int) -> None:
        about = {"study": _checksum(self.fingerprint), "condition": place, "estimates_bytes": estimates_bytes}
        _write(self.folder / f"condition-{place:05}.json", about | {"traced": self.traced} | progress.to_json())
