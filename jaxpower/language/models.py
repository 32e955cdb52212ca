"""From a model's name, or `FILE.py:Class`, to its family."""

import functools
import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.checking import check_distribution
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.language.numbers import read_number
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime import programs


def names_code(model: Any) -> bool:
    return isinstance(model, str) and (".py:" in model or model.endswith(".py"))


@functools.lru_cache(16)
def _run(path: Path, content: bytes) -> dict[str, Any]:
    """Once for each content, since a new class would be compiled anew."""
    return runpy.run_path(str(path), run_name="jaxpower_model")


def _from_file(text: str) -> type[Distribution]:
    file, _, name = text.rpartition(":") if ".py:" in text else (text, "", "")
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"There is no model file {file}. Give its path as FILE.py:Class.")
    programs.keep_in(None)
    try:
        defined = _run(path.resolve(), path.read_bytes())
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Running {file} failed: {type(error).__name__}: {error}. Mend the file.") from None
    families = {key: each for key, each in defined.items() if isinstance(each, type) and issubclass(each, Distribution)}
    families.pop("Distribution", None)
    if not families:
        raise InputError(f"{file} defines no subclass of jaxpower.Distribution. See docs/extending.md for one.")
    if name not in families:
        raise unknown(f"class in {file} (write FILE.py:Class)", name, families)
    return families[name]


def _check_traceable(model: Model) -> None:
    def probe(x: Any) -> Any:
        return model.at(dict.fromkeys(model.free, x)).log_pdf_at(Magnitude.of(x))

    try:
        jax.eval_shape(probe, 0.5)
    except Exception as error:
        raise InputError(
            f"JAX cannot trace {model.family.__name__}: {type(error).__name__}: {str(error).splitlines()[0]} "
            "Write its formula with jax.numpy, and with jnp.where in place of if."
        ) from None


def read_model(model: Any, fix: Mapping[str, Any] | None = None) -> Model:
    if not isinstance(fix or {}, Mapping):
        raise InputError("Give the fixed parameters by name, as in fix = { scale = 1 }.")
    fixed = {name: read_number(f"The fixed {name}", value) for name, value in (fix or {}).items()}
    if isinstance(model, Model):
        model, fixed = model.family, model.fixed | fixed
    elif names_code(model):
        model = _from_file(model)
    elif isinstance(model, str):
        if model.strip().lower() not in FAMILIES:
            raise unknown("model", model, [*FAMILIES, "FILE.py:Class"])
        model = FAMILIES[model.strip().lower()]
    found = Model(model, **fixed)
    if not is_built_in(found):
        _check_traceable(found)
    return found


def is_built_in(model: Model) -> bool:
    return model.family in FAMILIES.values()


def label_of(given: Any, model: Model) -> str:
    return given.strip() if isinstance(given, str) else model.family.name


def check_own_model(model: Model, values: dict[str, Any]) -> None:
    """A user's family is checked at the values where it is used."""
    if not is_built_in(model):
        check_distribution(model.at({name: float(values[name]) for name in model.free}))
