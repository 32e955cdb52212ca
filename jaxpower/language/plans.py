"""What `plan` is asked, and the study file that tries its answer."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.targets.base import Target
from jaxpower.io.documents import PlanDocument
from jaxpower.language import terms
from jaxpower.language.models import check_own_model
from jaxpower.language.numbers import read_number
from jaxpower.language.several import Arrangement
from jaxpower.language.studies import model_under, read_truths
from jaxpower.language.study_file import FORMAT
from jaxpower.language.syntax import parse_number
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.planning.criteria import CRITERIA
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.at import SeveralTests, settings_in, tests_in
from jaxpower.sampling.schemes.base import PlannedScheme, Scheme

_REPLICATIONS = 10_000


def read_schemes(given: Any) -> tuple[Scheme, ...]:
    listed = terms.as_list(given)
    if not 1 <= len(listed) <= limits.CELLS:
        raise InputError(f"Give from 1 to {limits.CELLS:,} schemes, as in --scheme 'type2(n=20,r=10)'.")
    schemes = terms.distinct("scheme", [terms.read_scheme(each) for each in listed])
    for scheme in (test for each in schemes for test, _ in tests_in(each)):
        if isinstance(scheme, PlannedScheme) and scheme.facts.records:
            raise InputError(f"plan judges tests of units, and {scheme} is of records. Judge records by a study.")
        if getattr(scheme, "removed", None) and scheme.size > limits.PLANNED_UNITS:
            raise InputError(f"plan takes removals from up to {limits.PLANNED_UNITS:,} units. Plan a smaller test.")
    return schemes


def read_planned_model(
    given: Any, fix: Any, arrangement: Arrangement, schemes: Sequence[Scheme]
) -> tuple[Model, list[Scheme]]:
    """With the schemes, whose labels it then knows."""
    model = model_under(schemes, given, fix, arrangement)
    return model, [x.with_labels(model.layout.levels) if isinstance(x, SeveralTests) else x for x in schemes]


def read_truth(given: Any, model: Model, scheme: Scheme) -> dict[str, float]:
    if not given:
        example = " ".join(f"--truth {name}=VALUE" for name in model.free)
        raise InputError(f"A plan needs a planning value for each free parameter. Give {example}.")
    first, *others = read_truths(given, model, 1)
    if others:
        raise InputError("A plan takes one planning value for each parameter. Plan again for each of the others.")
    check_own_model(model, first, settings=settings_in(scheme)[0])
    return first


def read_planned_target(given: Any, model: Model) -> Target:
    first, *others = terms.read_targets(given, model)
    if others:
        raise InputError(f"A plan is for one target. Give one, such as {first}, or none for the criteria d and a.")
    if first.is_future_value:
        raise InputError(f"{first} is a future value, which has no information. Choose a target such as B10.")
    first.check(model, Sample("complete", Magnitude.from_log(np.zeros(1))))
    return first


def read_criterion(given: Any, target: Target | None) -> str:
    kind = ("d" if target is None else "variance") if given is None else str(given).strip().lower()
    if kind not in CRITERIA:
        raise unknown("criterion", kind, CRITERIA)
    if kind == "variance" and target is None:
        raise InputError("The criterion variance is that of a target. Give one, as in --target B10.")
    return kind


def read_share(given: Any, value: float) -> float:
    """Of the target's value, which is NaN if there is no target."""
    share = read_number("The relative SE", given)
    if not 0 < share <= 1:
        raise InputError(f"The relative SE is {share:g}. Give a share above 0 and up to 1, such as 0.15 for 15%.")
    if math.isnan(value) or value == 0:
        raise InputError("--relative-se is a share of a target that is not 0. Give one, as in --target B10.")
    return share


def read_requirement(given: Any, model: Model) -> tuple[Target, float]:
    """From "TARGET=VALUE", or a dictionary of one such."""
    if isinstance(given, Mapping) and len(given) == 1:
        ((target, value),) = given.items()
    else:
        target, _, text = str(given).rpartition("=")
        value = parse_number(text)
    if not target or value is None:
        raise InputError(f"Cannot read the requirement {str(given)[:60]!r}. Write it as 'reliability(1000)=0.9'.")
    found, value = read_planned_target(target, model), read_number("The required value", value)
    lower, upper = found.axis(model)
    if not lower < value < upper:
        raise InputError(f"{found} cannot be {value:g}. Give a number strictly between {lower:g} and {upper:g}.")
    return found, value


def refuse_unused(needs: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} has a meaning only with {needs}. Leave it out.")


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list) and len(value) > 1:
        return "[\n" + "".join(f"    {_toml(each)},\n" for each in value) + "]"
    return json.dumps(value, ensure_ascii=False)


def study_of(document: PlanDocument, truth: Mapping[str, float], model: Model, seed: int) -> str:
    """The text of a study file that tries the listed plans."""
    keys = {
        "format": FORMAT,
        "model": document["model"],
        **document.get("arrangement", {}),
        "truth": truth,
        "fix": document["fixed"],
        "scheme": list(dict.fromkeys(row["scheme"] for row in document["plans"])),
        "targets": [document["target"]] if document["target"] else list(model.free),
        "replications": _REPLICATIONS,
        "seed": seed,
    }
    lines = [f"{key} = {_toml(value)}\n" for key, value in keys.items() if value != {}]
    return "".join(lines) + '\n[estimators.mle]\nmethod = "mle"\n'
