"""Saving figures."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from jaxpower.errors import InputError
from jaxpower.runtime.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")


def check_figure_path(path: str | os.PathLike[str]) -> None:
    """Refuse a path that a figure cannot be saved to. Nothing is written."""
    file = Path(os.path.expanduser(path))
    if file.suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot tell the kind of figure from {str(file)!r}. End it in one of {', '.join(_SUFFIXES)}.")
    if os.path.isdir(file):
        raise InputError(f"Cannot write {file}: it is a folder. Give the name of a file.")
    if not os.path.isdir(file.parent):
        raise InputError(f"Cannot write {file}: there is no folder {file.parent}. Create it or choose another.")
    if not os.access(file.parent, os.W_OK) or (os.path.exists(file) and not os.access(file, os.W_OK)):
        raise InputError(f"Cannot write {file}: permission denied. Choose a place that you may write to.")


def figure_bytes(figure: "Figure", kind: str, dpi: int = 300, live_text: bool = False) -> bytes:
    """The figure as a file. With `live_text` an SVG leaves its text to the viewer's fonts, which cover any script."""
    import matplotlib

    output = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    options = {"metadata": undated[kind]} if kind in undated else {}
    # Journals refuse Type 3 fonts, and a fixed salt gives the same bytes every time.
    with matplotlib.rc_context(
        {"pdf.fonttype": 42, "svg.hashsalt": "jaxpower", "svg.fonttype": "none" if live_text else "path"}
    ):
        figure.savefig(output, format=kind, dpi=dpi, **options)  # type: ignore[arg-type]
    return output.getvalue()


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    check_figure_path(path)
    file = Path(os.path.expanduser(path))
    try:
        write_atomically(file, figure_bytes(figure, file.suffix.lower()[1:]))
    except OSError as error:  # a name that the file system cannot even look up
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another name.") from None
