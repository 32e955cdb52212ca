"""The study in `experiments/progressive`, as a NumPy script: `python bench/peers/paper.py REPLICATIONS`.

The posterior is a 40 × 40 grid, and its HPD intervals have two or three digits. Nothing checks its error.
It prints, for each scheme, the averages of the MLE, the posterior mean and the HPD length of each target, and others.
"""

import json
import sys

import numpy as np

SHAPE, RATE, TIME = 0.8, 0.5, 0.5
PRIORS = (4, 5), (2, 4)
SCHEMES = [
    removed
    for m, gone in ((20, 10), (30, 20), (60, 20))
    for removed in ([gone] + [0] * (m - 1), [0] * (m - 1) + [gone], [1] * gone + [0] * (m - gone))
]
GRID = np.linspace(-5.5, 5.5, 40)
BLOCK = 50


def targets(shape: np.ndarray, rate: np.ndarray) -> list[np.ndarray]:
    power = TIME**shape
    found = shape, rate, np.exp(-rate * np.expm1(power)), rate * (shape * power / TIME * np.exp(power))
    return list(np.broadcast_arrays(*found))


def simulate(random: np.random.Generator, weights: np.ndarray, count: int) -> np.ndarray:
    """The logs of the failure times."""
    hazards = np.cumsum(random.standard_exponential((count, len(weights))) / np.cumsum(weights[::-1])[::-1], 1)
    return np.log(np.log1p(hazards / RATE)) / SHAPE


def maximise(logs: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logs of the shape and the rate, and their covariance, by Newton's method on the profile."""
    m, log_shape = logs.shape[1], np.full(len(logs), np.log(SHAPE))
    for _ in range(8):
        z = np.exp(log_shape)[:, None] * logs
        power = np.exp(z)
        grown, rise = np.exp(power), power * z
        exposure = (grown - 1) @ weights
        first, second = (grown * rise) @ weights / exposure, (grown * rise * (1 + z + rise)) @ weights / exposure
        score = m * (1 - first) + (z + rise).sum(1)
        information = m * (second - first**2) - (z + rise * (1 + z)).sum(1)
        log_shape = log_shape + np.clip(score / np.abs(information), -0.5, 0.5)
    covariance = np.array([[1 + 0 * first, -first], [-first, first**2 + information / m]]) / information
    return np.array([log_shape, np.log(m / exposure)]), covariance


def wald(mode: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    estimates = np.array(targets(*np.exp(mode)))
    moved = np.array([targets(*np.exp(mode + 1e-6 * step[:, None])) for step in np.eye(2)])
    slopes = (moved - estimates) / 1e-6
    margin = 1.96 * np.sqrt(np.einsum("itr,ijr,jtr->tr", slopes, covariance, slopes))
    return estimates, estimates - margin, estimates + margin


def shortest(values: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One call of `interp` serves all the rows, each on a stretch of its own."""
    order, rows = np.argsort(values, 1), np.arange(len(values))
    values, mass = np.take_along_axis(values, order, 1), np.take_along_axis(mass, order, 1)
    cdf, starts = np.cumsum(mass, 1) - mass / 2 + 2 * rows[:, None], np.linspace(0.001, 0.049, 25) + 2 * rows[:, None]
    lower, upper = (np.interp(starts + level, cdf.ravel(), values.ravel()) for level in (0, 0.95))
    best = np.argmin(upper - lower, 1)
    return lower[rows, best], upper[rows, best]


def bayes(logs: np.ndarray, weights: np.ndarray, mode: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """For each target: the estimates under three losses, and the interval's ends."""
    m, ((a, b), (c, d)) = logs.shape[1], PRIORS
    sd = np.sqrt(covariance[0, 0])[:, None]
    shapes = np.exp(mode[0][:, None] + sd * GRID)
    power = np.exp(np.minimum(shapes[..., None] * logs[:, None], 6))
    exposure = (np.expm1(power) @ weights + d)[..., None]
    rates = (m + c) / exposure * np.exp(GRID / np.sqrt(m + c))
    own = (m + a) * np.log(shapes) + shapes * (logs.sum(1)[:, None] - b) + power.sum(2)
    density = (own[..., None] + (m + c) * np.log(rates) - rates * exposure).reshape(len(logs), -1)
    mass = np.exp(density - density.max(1, keepdims=True))
    mass /= mass.sum(1, keepdims=True)
    found = []
    for place, values in enumerate(targets(shapes[..., None], rates)):
        values = np.maximum(values.reshape(mass.shape), 1e-300)
        means = [np.einsum("ri,ri->r", mass, each) for each in (values, np.exp(-values), 1 / values)]
        ends = shortest(values, mass) if place else shortest(shapes, mass.reshape(rates.shape).sum(2))
        found.append([means[0], -np.log(means[1]), 1 / means[2], *ends])
    return np.array(found)


def study(removed: list[int], count: int, random: np.random.Generator) -> dict[str, list[float]]:
    weights, truth = np.array(removed) + 1.0, np.array(targets(np.array([SHAPE]), np.array([RATE])))
    logs = simulate(random, weights, count)
    mode, covariance = maximise(logs, weights)
    parts = [slice(start, start + BLOCK) for start in range(0, count, BLOCK)]
    found = np.concatenate([bayes(logs[at], weights, mode[:, at], covariance[..., at]) for at in parts], -1)
    mle, *ends = wald(mode, covariance)
    series = {"mle": mle, "squared": found[:, 0], "linex(1)": found[:, 1], "entropy(1)": found[:, 2]}
    series |= {f"mse of {name}": (each - truth) ** 2 for name, each in series.items()}
    for name, (lower, upper) in {"wald": ends, "hpd": (found[:, 3], found[:, 4])}.items():
        series |= {f"{name} length": upper - lower, f"{name} coverage": (lower <= truth) & (truth <= upper)}
    return {name: each.mean(1).tolist() for name, each in series.items()}


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    print(json.dumps([study(removed, int(sys.argv[1]), generator) for removed in SCHEMES]))
