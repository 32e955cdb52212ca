"""Sphinx's settings for `make docs`. The pages stay plain Markdown, and the reference comes from the docstrings."""

import inspect
import re
from pathlib import Path

from pygments.lexers.special import TextLexer

import jaxpower

project, release = "jaxpower", jaxpower.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "experiments/**.md"]
html_theme, html_title = "furo", "jaxpower"
myst_heading_anchors = 4
default_role = "code"
smartquotes = False  # quotes in a docstring are often Python's
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True

_ROOT = Path(__file__).parents[1]
# A public name goes under the first heading that has its module.
_SECTIONS = {
    "Functions and results": ("api", "language", "errors"),
    "Distributions": ("distributions",),
    "Schemes": ("sampling.schemes",),
    "Samples and likelihoods": ("sampling", "inference.likelihood"),
    "Priors": ("inference.priors",),
    "Losses": ("inference.losses",),
    "Targets and predictions": ("inference.targets",),
    "Estimators and posteriors": ("",),
}
# Users call or write the methods of these. Those of the other classes only carry out their base's.
_WITH_METHODS = {"Distribution", "Model", "Sample", "Scheme", "Loss", "Target", "Prediction", "Study", "Status"}
_ONLY = {"MLE": "maximum", "Gibbs": "draw"}
_INTERNAL = "joined, holding, working_form, traced_name"


def _public_names() -> dict[object, tuple[str, str]]:
    """The module and the name of each object, the shortest spelling first."""
    found: dict[object, tuple[str, str]] = {}
    names = sorted(jaxpower.__all__, key=lambda name: inspect.ismodule(getattr(jaxpower, name)))
    for name in names:
        if inspect.ismodule(each := getattr(jaxpower, name)):
            for inner in each.__all__:
                found.setdefault(getattr(each, inner), (each.__name__, inner))
        else:
            found[each] = "jaxpower", name
    return found


def _entry(each: object, module: str, name: str) -> str:
    lines = [f".. {'autoclass' if inspect.isclass(each) else 'autofunction'}:: {module}::{name}"]
    if name.endswith("Result"):
        lines += ["   :members:", "   :inherited-members:"]
    elif name in _WITH_METHODS or name in _ONLY:
        lines += [f"   :members: {_ONLY.get(name, '')}", *["   :undoc-members:"] * (name == "Status")]
    lines += [f"   :exclude-members: {_INTERNAL}"] * (len(lines) > 1)
    return "\n".join(["```{eval-rst}", *lines, "```"])


def _reference() -> str:
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS}
    for each, (module, name) in sorted(_public_names().items(), key=lambda item: inspect.isclass(item[0])):
        home = each.__module__.removeprefix("jaxpower.")
        title = next(title for title, homes in _SECTIONS.items() if home.startswith(homes))
        sections[title].append(_entry(each, module, name))
    return "".join(f"\n\n## {title}\n\n" + "\n\n".join(entries) for title, entries in sections.items())


def _contents(readme: str) -> str:
    """In the order of the README's table of pages."""
    listed = re.findall(r"\]\((docs/[\w-]+)\.md\)", readme.partition("## Manual")[2])
    others = sorted(f"docs/{page.stem}" for page in _ROOT.glob("docs/*.md"))
    pages = [*dict.fromkeys(listed + others), "experiments/README"]
    return "\n".join(["", "```{toctree}", ":hidden:", "", *pages, "```"])


def _complete(_: object, page: str, source: list[str]) -> None:
    source[0] = re.sub(r"^(```\w+) file=\S+$", r"\1", source[0], flags=re.MULTILINE)
    if page == root_doc:
        source[0] += _contents(source[0])
    elif page == "docs/reference":
        source[0] += _reference()
    elif page == "experiments/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*/README\n*/results/*\n```\n"


def _keep_formulas(_app: object, _what: str, _name: str, _object: object, _options: object, lines: list[str]) -> None:
    """A bar or a star in a formula is not markup."""
    in_example = False
    for place, line in enumerate(lines):
        in_example = line.startswith(">>>") or (in_example and bool(line))
        if not in_example:
            lines[place] = re.sub(r"(`[^`]*`)|([|*])", lambda found: found[1] or f"\\{found[2]}", line)


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _keep_formulas)
