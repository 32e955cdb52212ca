"""The warning that a gradient through a simulation misses the jumps in its counts."""

import contextlib
import functools
import inspect
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
from jax.custom_derivatives import SymbolicZero

from jaxpower.sampling.sample import Sample

_LIBRARIES = f"{Path(jax.__file__).parent}{os.sep}", f"{Path(__file__).parents[2]}{os.sep}", contextlib.__file__


def warn_if_differentiated(scheme: str, inputs: Any) -> None:
    """Adds nothing to the compiled program. The warning comes when JAX asks for a derivative along any of `inputs`."""
    traced = [leaf for leaf in jax.tree.leaves(inputs) if isinstance(leaf, jax.core.Tracer)]
    if not traced:
        return
    watch = jax.custom_jvp(lambda *_: 0.0)

    @functools.partial(watch.defjvp, symbolic_zeros=True)
    def _(_: Any, tangents: Any) -> tuple[float, float]:
        if not all(isinstance(each, SymbolicZero) for each in tangents):
            _warn(
                f"Under {scheme} the counts of failed and censored units are random. A gradient through `simulate` "
                "holds them fixed and misses their jumps, so the gradient of a mean over samples can be wrong, even in "
                "sign. Use a finite difference with the same keys, or simulate under jax.lax.stop_gradient and weight "
                "by the score: see 'Gradients of a simulation' in the manual's Python page."
            )
        return 0.0, 0.0

    watch(*traced)


def _warn(message: str) -> None:
    """From the user's own line, so that Python shows it once for each."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_code.co_filename.startswith(_LIBRARIES):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def watching(simulate: Callable[..., Any]) -> Callable[..., Any]:
    """A user's `simulate`, whose samples say whether their counts are fixed."""

    @functools.wraps(simulate)
    def watched(scheme: Any, *arguments: Any, **named: Any) -> Any:
        sample = simulate(scheme, *arguments, **named)
        if isinstance(sample, Sample) and not sample.facts.fixed_count:
            warn_if_differentiated(scheme.name, (scheme, arguments, named))
        return sample

    return watched
