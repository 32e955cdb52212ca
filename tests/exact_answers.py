"""Answers from mpmath and the textbook formulas, which share no code with the package."""

import functools

import mpmath as mp
import numpy as np
from scipy import optimize

import jaxpower as jp

mp.mp.dps = 30

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


class Power:
    def __init__(self, shape, scale=1):
        self.shape, self.scale = mp.mpf(shape), mp.mpf(scale)

    def cdf(self, x):
        return (x / self.scale) ** self.shape

    def sf(self, x):
        return -mp.expm1(self.shape * mp.log(x / self.scale))

    def pdf(self, x):
        return self.shape / x * self.cdf(x)

    def quantile(self, p):
        return self.scale * p ** (1 / self.shape)

    def mean(self):
        return self.scale * self.shape / (self.shape + 1)


class Chen:
    def __init__(self, rate, shape):
        self.rate, self.shape = mp.mpf(rate), mp.mpf(shape)

    def cdf(self, x):
        return -mp.expm1(-self.rate * mp.expm1(x**self.shape))

    def sf(self, x):
        return mp.exp(-self.rate * mp.expm1(x**self.shape))

    def pdf(self, x):
        return self.rate * self.shape * x ** (self.shape - 1) * mp.exp(x**self.shape) * self.sf(x)

    def quantile(self, p):
        return mp.log1p(-mp.log1p(-p) / self.rate) ** (1 / self.shape)


class WeightedPower:
    def __init__(self, shape, weight):
        self.shape, self.p = mp.mpf(shape), mp.mpf(weight) ** shape

    def cdf(self, x):
        y = x**self.shape
        return y * (2 - self.p * y) / (2 - self.p)

    def sf(self, x):
        with mp.workdps(80):
            return 1 - self.cdf(x)

    def pdf(self, x):
        return 2 * self.shape * x ** (self.shape - 1) * (1 - self.p * x**self.shape) / (2 - self.p)

    def quantile(self, u):
        return ((2 - self.p) * u / (1 + mp.sqrt(1 - self.p * (2 - self.p) * u))) ** (1 / self.shape)


def likelihood(distribution, rows):
    """Each row is a time, and the powers there of the density, the cdf and the survival function."""
    functions = distribution.pdf, distribution.cdf, distribution.sf
    return mp.fprod(
        function(mp.mpf(x)) ** power
        for x, *powers in rows
        for function, power in zip(functions, powers, strict=True)
        if power
    )


def censored_rows(times, withdrawn=()):
    """`withdrawn` belongs to the last times."""
    counts = [0] * (len(times) - len(withdrawn)) + list(withdrawn)
    return [(x, 1, 0, count) for x, count in zip(times, counts, strict=True)]


def record_rows(times, lower):
    return [(x, 1, -lower, lower - 1) for x in times[:-1]] + [(times[-1], 1, 0, 0)]


class Posterior:
    """A density of one positive parameter, by Gauss–Legendre panels in its logarithm that widen away from the mode."""

    def __init__(self, density, search=(-25, 25), depth=100):
        self.density = lambda u: density(mp.exp(u)) * mp.exp(u)
        height = lambda u: float(mp.log(self.density(mp.mpf(u))))  # noqa: E731
        mode = optimize.minimize_scalar(lambda u: -height(u), bounds=search, method="bounded").x
        width = min(1e-3 / (2 * height(mode) - height(mode - 1e-3) - height(mode + 1e-3)) ** 0.5, 1)
        edges = [mode]
        for side in (-1, 1):
            for step in range(1, 60):
                edges.append(mode + side * width * np.sinh(step / 3))
                if height(edges[-1]) < height(mode) - depth:
                    break
        self.edges = np.sort(edges)
        self.panels = [self._panel(*ends) for ends in zip(self.edges[:-1], self.edges[1:], strict=True)]
        self.masses = [mp.fsum(weight for _, weight in panel) for panel in self.panels]
        self.mass = mp.fsum(self.masses)

    @classmethod
    def of(cls, family, rows, a, b, **options):
        """Under a gamma(a, b) prior."""
        return cls(lambda theta: theta ** (a - 1) * mp.exp(-b * theta) * likelihood(family(theta), rows), **options)

    def _panel(self, lower, upper):
        half = (mp.mpf(upper) - lower) / 2
        points = [lower + half * (1 + mp.mpf(z)) for z in _NODES]
        return [(mp.exp(u), half * weight * self.density(u)) for u, weight in zip(points, _WEIGHTS, strict=True)]

    def mean(self, function):
        return mp.fdot((function(theta), weight) for panel in self.panels for theta, weight in panel) / self.mass

    def pdf(self, theta):
        return float(self.density(mp.log(theta)) / theta / self.mass)

    def cdf(self, theta):
        u = mp.log(theta)
        place = max(np.searchsorted(self.edges, float(u)) - 1, 0)
        part = mp.fsum(weight for _, weight in self._panel(self.edges[place], u))
        return (mp.fsum(self.masses[:place]) + part) / self.mass

    @functools.cache  # noqa: B019
    def quantile(self, p):
        place = np.searchsorted(np.cumsum([float(mass / self.mass) for mass in self.masses]), p)
        ends = self.edges[place], self.edges[place + 1]
        return mp.exp(optimize.brentq(lambda u: float(self.cdf(mp.exp(u)) - p), *ends, xtol=1e-13))

    def sd(self, g):
        mean = self.mean(g)
        return float(mp.sqrt(self.mean(lambda theta: (g(theta) - mean) ** 2)))

    def interval(self, g, level=0.95):
        """For a monotone g."""
        return sorted(float(g(self.quantile(p))) for p in ((1 - level) / 2, (1 + level) / 2))

    def estimate(self, g, loss):
        """The median holds for a monotone g."""
        return (
            float(g(self.quantile(0.5)))
            if loss.name == "absolute"
            else rule(loss, lambda f: self.mean(lambda x: f(g(x))))
        )


def rule(loss, mean):
    """The Bayes estimate, given the function that averages any function of the target."""
    match loss:
        case jp.Squared():
            return float(mean(lambda g: g))
        case jp.Entropy():
            return float(mean(lambda g: g**-loss.c) ** (-1 / mp.mpf(loss.c)))
        case jp.Linex():
            return float(
                -mp.log1p(mean(lambda g: mp.expm1(-loss.k * g))) / loss.k
                if abs(loss.k) < 1e-2
                else -mp.log(mean(lambda g: mp.exp(-loss.k * g))) / loss.k
            )
        case jp.Precautionary():
            return float(mp.sqrt(mean(lambda g: g * g)))
        case jp.Weighted():
            return float(1 / mean(lambda g: 1 / g))
        case jp.Degroot():
            return float(mean(lambda g: g * g) / mean(lambda g: g))


def value_of(target, family):
    """A target as a function of the free parameter."""

    @functools.cache
    def g(theta):
        if isinstance(target, str):
            return theta
        distribution = family(theta)
        match target:
            case jp.Reliability():
                return distribution.sf(mp.mpf(target.t))
            case jp.Hazard():
                return distribution.pdf(mp.mpf(target.t)) / distribution.sf(mp.mpf(target.t))
            case jp.Quantile():
                return distribution.quantile(mp.mpf(target.p))
            case jp.Mean():
                return distribution.mean()

    return g
