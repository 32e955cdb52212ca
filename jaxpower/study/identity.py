"""What makes two runs the same study, so that a checkpoint is never resumed by another."""

from __future__ import annotations

import hashlib
import inspect
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.several.population import under
from jaxpower.inference.losses.summaries import Percentile
from jaxpower.inference.methods.function import Function
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.random import STREAM_NAME, Stream
from jaxpower.numerics.term import spell
from jaxpower.runtime.store import PACKAGE
from jaxpower.runtime.user_code import has_user_code, is_users
from jaxpower.sampling.likelihood import log_likelihood
from jaxpower.sampling.parts import first_settings
from jaxpower.sampling.schemes.base import simulated
from jaxpower.study.design import Design


def _digest(text: str | bytes) -> str:
    return hashlib.sha256(text.encode() if isinstance(text, str) else text).hexdigest()[:32]


def _losses(design: Design) -> list[Any]:
    return [loss.unbalanced() for each in design.estimators.values() for loss in each.losses if loss is not None]


def _terms(design: Design) -> list[Any]:
    return [*design.targets, *design.schemes, *design.estimators.values(), *_losses(design)]


def fingerprint(design: Design, precision: str) -> dict[str, str]:
    """Everything that the sums depend on, by parts, so that a mismatch can be named."""
    kinds = [family for each in (design.model, *design.models.values()) for family in each.layout.families]
    kinds += map(type, _terms(design))
    parts = {
        "model": spell((design.model.family.name, design.model.fixed)),
        "conditions": spell([(each.scheme, each.truth) for each in design.conditions]),
        "estimators": spell(list(design.estimators.items())),
        "targets": spell(design.targets),
        "level": spell(design.level),
        "code of your own": "".join(map(_own_source, dict.fromkeys(kinds))),
    }
    newer = {
        "estimators' models": [(name, each.family.name, each.fixed) for name, each in design.models.items()],
        "estimators' targets": list(design.answered.items()),
        "baseline": design.baseline,
        "extra measures": design.extra_measures,
        "groups, links and modes": [
            each.layout.spelt() for each in (design.model, *design.models.values()) if not each.is_plain
        ],
    }
    parts |= {name: spell(value) for name, value in newer.items() if value}
    hashed = {name: _digest(text) for name, text in parts.items()}
    return hashed | {"seed": str(design.seed), "precision": precision, "random stream": STREAM_NAME}


def _own_source(kind: type) -> str:
    """The source of a user's methods, as far as Python still has it."""
    sources = []
    for ancestor in kind.__mro__:
        if is_users(ancestor):
            for member in filter(inspect.isfunction, vars(ancestor).values()):
                try:
                    sources.append(inspect.getsource(member))
                except OSError:
                    sources.append(member.__name__)
    return "".join(sources)


def traced_code(design: Design) -> dict[str, str] | None:
    """What a user's code computes, with the globals and helpers that it reads, or `None` if the study has none.

    Another version of JAX or of this package may trace the same code differently, so `tracer` says which did.
    """
    if not any(map(has_user_code, [design.model, *design.models.values(), *_terms(design)])):
        return None

    def use_everything(truth: dict[str, Array], word: Array, x: Array) -> list[Any]:
        distribution, stream = design.model.at(truth), Stream((word, word), word)
        schemes = [each for each in design.schemes if has_user_code(each)] or design.schemes[:1]
        samples = [simulated(scheme, stream, distribution) for scheme in schemes]
        used: list[Any] = [samples]
        for law in (distribution, *(each.at(dict.fromkeys(each.free, x)) for each in design.models.values())):
            unit = under(law, first_settings(samples[0]))
            used += [log_likelihood(law, samples[0]), unit.log_cdf(x), unit.log_hazard(x)]
        for estimator in design.under(schemes[0]).estimators.values():
            if isinstance(estimator, Function) and not estimator.host:
                used.append(estimator.returned(samples[0], stream).table)
        for target in design.targets:
            if isinstance(target, Prediction):
                used += [each.draw(stream, distribution, samples[0]) for each in (target, target.actual())]
                used.append(target.cdf(distribution, samples[0], x))
            else:
                used.append(target(distribution))
            used.append(target.axis(design.model))
        for loss in _losses(design):
            needs = loss.needs()
            used += [
                each.p if isinstance(each, Percentile) else each.near(Real.of(x), Real.of(2 * x)) for each in needs
            ]
            used += [loss(x, 2 * x), loss.rule(*[x] * len(needs))]
        return [*used, [each.axis for each in distribution.parameters.values()]]

    with jax.enable_x64():
        shapes = design.conditions[0].truth, *(jax.ShapeDtypeStruct((), kind) for kind in (jnp.uint32, jnp.float64))
        text = jax.jit(use_everything).lower(*shapes).as_text()
    package = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return {"digest": _digest(text), "tracer": f"jax {jax.__version__}, jaxpower {_digest(package)}"}
