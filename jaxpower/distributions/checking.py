"""Checks on a family that a user wrote."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions import fallback
from jaxpower.distributions.authoring import has_own
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.numerics.magnitude import Chance

_TOLERANCE = 1e-6


def check_distribution(distribution: Distribution) -> None:
    """Raise `InputError`, naming every fault, unless this is a distribution whose overrides agree with it."""
    if not isinstance(distribution, Distribution):
        raise InputError("check_distribution needs an instance with values, such as Weibull(shape=2, scale=1).")
    Model(type(distribution))
    with jax.enable_x64():
        faults = list(_cdf_faults(distribution)) or list(_override_faults(distribution))
    if faults:
        raise InputError(f"{distribution} is not sound: " + " ".join(faults))


def _cdf_faults(distribution: Distribution) -> Iterator[str]:
    x = distribution.extent().point(jnp.sinh(jnp.linspace(-7.0, 7.0, 4001)))
    times = np.asarray(x.value)
    if has_own(distribution, "log_sf_at"):
        cdf = -np.expm1(np.minimum(distribution.log_sf_at(x), 700))
    else:
        cdf = np.exp(np.minimum(distribution.log_cdf_at(x), 700))
    known = np.flatnonzero(~np.isnan(cdf))
    if len(known) == 0 or len(known) <= known[-1] - known[0]:
        gap = 0 if len(known) == 0 else known[np.argmax(np.diff(known) > 1)] + 1
        yield f"Its cdf is not a number at x = {times[gap]:.6g}. Mend the formula, or declare the `support`."
        return
    times, cdf = times[known], cdf[known]
    falls = np.flatnonzero(np.diff(cdf) < -1e-12)
    if len(falls):
        yield f"Its cdf is not monotone: it falls after x = {times[falls[0]]:.6g}. Check the signs in the formula."
    if abs(cdf[0]) > _TOLERANCE:
        yield f"Its cdf starts at {cdf[0]:.6g}, not 0. Mend the formula, or the lower end of `support`."
    if abs(cdf[-1] - 1) > _TOLERANCE:
        yield f"Its cdf does not reach 1: it ends at {cdf[-1]:.6g}. Mend the formula, or the upper end of `support`."


def _override_faults(distribution: Distribution) -> Iterator[str]:
    """Compare each override with a family that has the one function alone."""
    primary = "log_sf_at" if has_own(distribution, "log_sf_at") else "log_cdf_at"
    members = {primary: lambda _, x: getattr(distribution, primary)(x), "extent": lambda _: distribution.extent()}
    bare = type("Bare", (Distribution,), members).holding({})  # type: ignore[attr-defined]
    p = jnp.array([0.001, 0.02, 0.2, 0.5, 0.8, 0.98, 0.999])
    x = fallback.invert(bare, Chance.of(p)).value
    calls = {
        "log_cdf_at": ("cdf", x),
        "log_pdf_at": ("pdf", x),
        "log_hazard_at": ("hazard", x),
        "invert": ("quantile", p),
    }
    calls |= {"moment": ("moment", 2.0), "mgf": ("mgf", -1 / x[3])}
    calls |= {name: (name, None) for name in ("mean", "variance", "harmonic_mean", "entropy", "mode")}
    for hook, (method, argument) in calls.items():
        if has_own(distribution, hook):
            arguments = () if argument is None else (argument,)
            given, derived = (np.ravel(getattr(each, method)(*arguments)) for each in (distribution, bare))
            wrong = ~np.isclose(given, derived, rtol=_TOLERANCE, atol=1e-9 * (method == "entropy"))
            if wrong.any():
                at = wrong.argmax()
                call = f"{method}({'' if argument is None else format(np.ravel(argument)[at], '.6g')})"
                yield f"{call} is {given[at]:.7g}, but {primary[:-3]} implies {derived[at]:.7g}. Mend or remove one."
