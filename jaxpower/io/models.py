"""From a model's name, or `FILE.py:Class`, to its family."""

import functools
import numbers
import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import jax

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.chen import Chen
from jaxpower.distributions.model import Model
from jaxpower.distributions.power import Power
from jaxpower.distributions.weighted_power import WeightedPower
from jaxpower.errors import InputError, unknown
from jaxpower.numerics import programs
from jaxpower.numerics.magnitude import Magnitude

FAMILIES: dict[str, type[Distribution]] = {family.name: family for family in (Power, WeightedPower, Chen)}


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


def read_number(what: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not -1e308 < cast(float, value) < 1e308:
        raise InputError(f"{what} is {str(value)[:40]!r}. Give a finite number.")
    return float(value)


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
