"""Imports point one way, and only the schemes know their own names."""

import ast
import re
from pathlib import Path

import jaxpower
from jaxpower.sampling.sample import KINDS
from jaxpower.sampling.schemes import SCHEMES

PACKAGE = Path(jaxpower.__file__).parent
LAYERS = [
    "numerics",
    "runtime",
    "distributions",
    "sampling",
    "inference",
    "planning",
    "study",
    "io",
    "language",
    "display",
    "api",
    "cli",
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports_of(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("jaxpower."):
            parent = node.module.removeprefix("jaxpower.")
            for alias in node.names:
                yield next(each for each in (f"{parent}.{alias.name}", parent, f"{parent}.__init__") if each in MODULES)


def test_every_folder_is_a_layer_with_tests_of_its_own():
    folders = {name.partition(".")[0] for name in MODULES if "." in name}
    assert folders == set(LAYERS)
    assert [layer for layer in LAYERS if not list((Path(__file__).parent / layer).glob("test_*.py"))] == []


def test_a_layer_imports_only_those_before_it():
    def rank(module):
        return LAYERS.index(module.partition(".")[0]) if "." in module else -1

    wrong = [
        (name, each) for name, tree in MODULES.items() for each in imports_of(tree) if rank(each) > rank(name) >= 0
    ]
    assert wrong == []


def test_no_imports_go_round_in_a_circle():
    left = {name: set(imports_of(tree)) for name, tree in MODULES.items()}
    while free := {name for name, needs in left.items() if not needs & left.keys()}:
        left = {name: needs for name, needs in left.items() if name not in free}
    assert list(left) == []


def test_nothing_outside_sampling_tests_a_schemes_name():
    names, classes = {*KINDS, *SCHEMES}, {scheme.__name__ for scheme in SCHEMES.values()}
    wrong = []
    for module, tree in MODULES.items():
        for node in ast.walk(tree) if not module.startswith("sampling") else ():
            is_test = isinstance(node, ast.Compare) or (
                isinstance(node, ast.Call) and re.search("isinstance|swith", ast.unparse(node.func))
            )
            parts = [getattr(each, "value", getattr(each, "id", None)) for each in ast.walk(node)] if is_test else []
            wrong += [(module, part) for part in parts if isinstance(part, str) and part in names | classes]
    assert wrong == []


def test_other_layers_only_mark_lines_for_a_cpu():
    marks = {"hot_loop", "stored", "stacked", "each", "rough_type"}
    wrong = [
        (module, node.attr)
        for module, tree in MODULES.items()
        if not module.startswith(("numerics", "runtime"))
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "cpu" and node.attr not in marks
    ]
    assert wrong == []


def test_the_quick_tests_exist():
    for line in (Path(__file__).parent / "quick.txt").read_text("utf-8").splitlines():
        file, _, name = line.partition("[")[0].partition("::")
        assert f"def {name}" in (Path(__file__).parents[1] / file).read_text("utf-8"), line


def test_the_version_is_the_same_everywhere():
    root = Path(jaxpower.__file__).parents[1]
    assert f'version = "{jaxpower.__version__}"' in (root / "pyproject.toml").read_text()
    assert f"\nversion: {jaxpower.__version__}\n" in (root / "CITATION.cff").read_text()
