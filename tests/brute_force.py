"""Two-parameter posteriors under gamma(0.001, 0.001) priors, by plain sums over a dense mesh of textbook formulas."""

import numpy as np
from scipy import integrate, interpolate, special

VAGUE = 0.001


def _log1mexp(x):
    return np.log(-np.expm1(x))


def _by_hazards(log_hazard, cumulative):
    return log_hazard - cumulative, -cumulative


def _weibull(k, s, x):
    return _by_hazards(np.log(k / x) + k * np.log(x / s), (x / s) ** k)


def _inverse_weibull(k, s, x):
    return np.log(k / x) + k * np.log(s / x) - (s / x) ** k, _log1mexp(-((s / x) ** k))


def _loglogistic(k, s, x):
    log_sf = -np.logaddexp(0, k * np.log(x / s))
    return np.log(k / x) + k * np.log(x / s) + 2 * log_sf, log_sf


def _lognormal(sigma, median, x):
    z = np.log(x / median) / sigma
    return -z * z / 2 - np.log(sigma * x), lambda: special.log_ndtr(-z)


def _gamma(k, s, x):
    return k * np.log(x / s) - x / s - special.gammaln(k) - np.log(x), lambda: np.log(special.gammaincc(k, x / s))


def _exponentiated_exponential(rate, k, x):
    log_base = np.where(rate * x < 1, _log1mexp(-rate * x), np.log1p(-np.exp(-rate * x)))
    return np.log(k) + np.log(rate) - rate * x + (k - 1) * log_base, _log1mexp(k * log_base)


def _kumaraswamy(a, b, x):
    log_rest = np.where(x**a > 0.5, _log1mexp(a * np.log(x)), np.log1p(-(x**a)))
    return np.log(a * b / x) + a * np.log(x) + (b - 1) * log_rest, b * log_rest


def _weighted_power(weight, k, x):
    y, p = x**k, weight**k
    return np.log(2 * k / x * y * (1 - p * y) / (2 - p)), np.log1p(-y * (2 - p * y) / (2 - p))


# Each gives the log density and the log survival function. The survival function is monotone in the second parameter.
FORMULAS = {
    "weibull": ("shape", "scale", _weibull),
    "inverse_weibull": ("shape", "scale", _inverse_weibull),
    "loglogistic": ("shape", "scale", _loglogistic),
    "lognormal": ("sigma", "mu", _lognormal),
    "gamma": ("shape", "scale", _gamma),
    "gompertz": ("shape", "rate", lambda k, r, x: _by_hazards(np.log(r) + k * x, r * x * special.exprel(k * x))),
    "chen": ("shape", "rate", lambda k, r, x: _by_hazards(np.log(r * k * x ** (k - 1)) + x**k, r * np.expm1(x**k))),
    "lomax": ("scale", "shape", lambda s, k, x: _by_hazards(np.log(k / (s + x)), k * np.log1p(x / s))),
    "exponentiated_exponential": ("rate", "shape", _exponentiated_exponential),
    "kumaraswamy": ("a", "b", _kumaraswamy),
    "weighted_power": ("weight", "shape", _weighted_power),
    "pareto": ("scale", "shape", lambda s, k, x: _by_hazards(np.log(k / x), k * np.log(x / s))),
    "power": ("scale", "shape", lambda s, k, x: (np.log(k / x) + k * np.log(x / s), _log1mexp(k * np.log(x / s)))),
}


def _mesh(centre, lowest, count, highest=27):
    t = np.linspace(np.arcsinh(lowest), np.arcsinh(highest), count)
    return centre + np.sinh(t), np.log(np.cosh(t))


def _parameter(log_value):
    """Below e^−600 only the prior tells one value from another."""
    return np.exp(np.clip(log_value, -600, 600))


class Posterior:
    """Of sorted failures, with `survivors` at the last. A lognormal's mu has a normal prior of deviation 1,000."""

    def __init__(self, family, times, survivors, near, shape=(300, 1200)):
        self.first, self.second, formula = FORMULAS[family]
        edge = {"pareto": times[0], "weighted_power": 1.0, "power": times[-1]}.get(family)
        u, log_mass = _mesh(0.0 if edge else np.log(near[self.first]), -40 if edge else -4e4, shape[0])
        self.rises = 1 if edge is None or family == "power" else -1
        self.u = u if edge is None else np.log(edge) + self.rises * np.exp(u)
        log_mass = (log_mass + (u if edge else 0) + VAGUE * (self.u - _parameter(self.u)))[:, None]
        self.is_signed = self.second == "mu"
        centre, highest = (near["mu"], 300) if self.is_signed else (np.log(near[self.second]), 27)
        w, log_width = _mesh(centre, -300, shape[1], highest)
        self.w = w
        log_mass = log_mass + log_width + (-((w / 1e3) ** 2) / 2 if self.is_signed else VAGUE * (w - np.exp(w)))
        a, b = _parameter(self.u)[:, None], np.exp(w)

        def log_sf(x):
            found = formula(a, b, x)[1]
            return found() if callable(found) else found

        with np.errstate(all="ignore"):
            log_mass = log_mass + sum(formula(a, b, x)[0] for x in times)
            log_mass = log_mass + (survivors * log_sf(times[-1]) if survivors else 0)
        self.log_sf = log_sf
        mass = np.exp(np.where(np.isfinite(log_mass), log_mass - log_mass[np.isfinite(log_mass)].max(), -np.inf))
        self.mass = mass / mass.sum()

    def values(self, target):
        """A parameter by its name, or the reliability at a time."""
        if target == self.first:
            return _parameter(self.u)[:, None]
        if target == self.second:
            return self.w if self.is_signed else np.exp(self.w)
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.exp(self.log_sf(target)))

    def mean_and_sd(self, target):
        values = np.where(self.mass > 0, self.values(target), 0)
        mean = (self.mass * values).sum()
        return mean, np.sqrt((self.mass * (values - mean) ** 2).sum())

    def chances_below(self, target, levels):
        if target == self.first:
            places = np.arange(len(self.u))
            cdf = interpolate.CubicSpline(places, self.mass.sum(1)).antiderivative()
            logs = np.log(np.maximum(levels, np.exp(-600)))
            distinct = np.r_[True, np.abs(np.diff(self.u)) > 1e-9]
            at = interpolate.PchipInterpolator(self.rises * self.u[distinct], places[distinct])(self.rises * logs)
            return cdf(at) if self.rises > 0 else 1 - cdf(at)
        values = np.broadcast_to(self.values(target), self.mass.shape)
        cdfs = integrate.cumulative_simpson(self.mass, initial=0)
        total = 0
        for row, cdf in zip(values, cdfs, strict=True):
            total += (
                np.interp(levels, row, cdf) if row[-1] >= row[0] else cdf[-1] - np.interp(levels, row[::-1], cdf[::-1])
            )
        return total
