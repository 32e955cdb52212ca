"""Checks on a family that a user wrote. One small program measures it, and the judging is done on the host."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions import fallback
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.formulas import has_own
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, constant
from jaxpower.numerics.magnitude import Chance
from jaxpower.runtime.compiling import stored_jit

_TOLERANCE = 1e-6
_CHANCES = np.array([0.001, 0.02, 0.2, 0.5, 0.8, 0.98, 0.999])
# For each hook that a family may override, the method that shows it.
_SHOWN_BY = {"log_cdf_at": "cdf", "log_pdf_at": "pdf", "log_hazard_at": "hazard", "invert": "quantile"} | {
    name: name for name in ("moment", "mgf", "mean", "variance", "harmonic_mean", "entropy", "mode")
}


def primary_of(family: Any) -> str:
    return "log_sf_at" if has_own(family, "log_sf_at") else "log_cdf_at"


def measure_tail(distribution: Distribution) -> tuple[Array, Array]:
    """Times across the whole support, and the log of the tail that the family gives."""
    x = distribution.extent().point(jnp.asarray(np.sinh(np.linspace(-7.0, 7.0, 4001))))
    return x.value, getattr(distribution, primary_of(distribution))(x)


def cdf_from(primary: str, log_tail: np.ndarray) -> np.ndarray:
    log_tail = np.minimum(log_tail, 700)
    return -np.expm1(log_tail) if primary == "log_sf_at" else np.exp(log_tail)


def check_distribution(distribution: Distribution) -> None:
    """Raise `InputError`, naming every fault, unless this is a distribution whose overrides agree with it."""
    if not isinstance(distribution, Distribution):
        raise InputError("check_distribution needs an instance with values, such as Weibull(shape=2, scale=1).")
    Model(type(distribution))
    primary = primary_of(distribution)

    # Made afresh, since the user's formula may read a global that has changed.
    def measure(each: Distribution) -> Any:
        return *measure_tail(each), _compare_overrides(each, primary)

    with jax.enable_x64():
        precise = jax.tree.map(lambda value: np.asarray(value, np.float64), distribution)
        try:
            measured = stored_jit(measure)(precise)
        except jax.errors.JAXTypeError:
            # A formula may need plain numbers, as with `if` or `math.gamma`.
            measured = measure(distribution)
        times, log_tail, comparisons = jax.device_get(measured)
    faults = list(cdf_faults(times, cdf_from(primary, log_tail))) or list(_override_faults(comparisons, primary[:-3]))
    if faults:
        raise InputError(f"{distribution} is not sound: " + " ".join(faults))


def _compare_overrides(distribution: Distribution, primary: str) -> dict[str, tuple[tuple[Array, ...], Array, Array]]:
    """Each override's arguments and values, and those of a family that has the one function alone."""
    methods = [method for hook, method in _SHOWN_BY.items() if hook != primary and has_own(distribution, hook)]
    if not methods:
        return {}
    members = {
        primary: lambda self, x: getattr(self.values["whole"], primary)(x),
        "extent": lambda self: self.values["whole"].extent(),
    }
    bare = type("Bare", (Distribution,), members).holding({"whole": distribution})  # type: ignore[attr-defined]
    x = fallback.invert(bare, Chance.of(_CHANCES)).value
    arguments = dict.fromkeys(("cdf", "pdf", "hazard"), (x,))
    arguments |= {"quantile": (_CHANCES,), "moment": (constant(2.0),), "mgf": (-1 / x[3],)}

    def compare(method: str, given: tuple[Array, ...]) -> tuple[tuple[Array, ...], Array, Array]:
        derived = x if method == "quantile" else getattr(bare, method)(*given)
        return given, getattr(distribution, method)(*given), derived

    return {method: compare(method, arguments.get(method, ())) for method in methods}


def cdf_faults(times: np.ndarray, cdf: np.ndarray, slack: float = 1e-12) -> Iterator[str]:
    known = np.flatnonzero(~np.isnan(cdf))
    if len(known) == 0 or len(known) <= known[-1] - known[0]:
        gap = 0 if len(known) == 0 else known[np.argmax(np.diff(known) > 1)] + 1
        yield f"Its cdf is no probability at x = {times[gap]:.6g}. Mend the formula, or declare the `support`."
        return
    times, cdf = times[known], cdf[known]
    falls = np.flatnonzero(np.diff(cdf) < -slack)
    if len(falls):
        yield f"Its cdf is not monotone: it falls after x = {times[falls[0]]:.6g}. Check the signs in the formula."
    if abs(cdf[0]) > _TOLERANCE:
        yield f"Its cdf starts at {cdf[0]:.6g}, not 0. Mend the formula, or the lower end of `support`."
    if abs(cdf[-1] - 1) > _TOLERANCE:
        yield f"Its cdf does not reach 1: it ends at {cdf[-1]:.6g}. Mend the formula, or the upper end of `support`."


def _override_faults(comparisons: dict[str, Any], primary: str) -> Iterator[str]:
    for method in filter(comparisons.__contains__, _SHOWN_BY.values()):
        arguments, given, derived = comparisons[method]
        given, derived = np.broadcast_arrays(np.ravel(given), np.ravel(derived))
        # An integral that could not be resolved says nothing against the override.
        wrong = ~np.isclose(given, derived, rtol=_TOLERANCE, atol=1e-9 * (method == "entropy")) & ~np.isnan(derived)
        if wrong.any():
            at = wrong.argmax()
            call = f"{method}({''.join(format(np.ravel(each)[at], '.6g') for each in arguments)})"
            yield f"{call} is {given[at]:.7g}, but {primary} implies {derived[at]:.7g}. Mend or remove one."
