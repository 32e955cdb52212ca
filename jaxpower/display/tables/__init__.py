"""Tables of a fit, a comparison or a study.

`fit`, `compare` and `study` turn a document into the blocks of `layout`. `terminal`, `markdown`, `latex` and `html`
write those blocks, and `flat` holds the long form.
"""

from jaxpower.display.tables.formats import FORMATS, render

__all__ = ["FORMATS", "render"]
