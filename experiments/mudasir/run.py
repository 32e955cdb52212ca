"""Mudasir, Ahmad and Bhat: the weighted power function distribution, and a study of its MLE."""

import math

import jax
import numpy as np

import jaxpower as jp
from experiments.common import MEASURED, Count, Row, Run, flat, measured, only, panels, size_of, table, where

POINTS = ((0.5, 0.5), (1.0, 0.9), (2.0, 0.3), (2.0, 0.7), (2.0, 0.95), (5.0, 1.0))
PARAMETERS = ("shape", "weight")
TIME = 0.5


def draw_distributions(run: Run) -> None:
    x = np.linspace(0.002, 1, 400)
    for name, function, label, top in (("density", "pdf", "Density", 3), ("cdf", "cdf", "Distribution function", 1)):
        figure, (axes,) = panels(("The weighted power function", "x", label))
        for shape, weight in POINTS:
            values = getattr(jp.WeightedPower(shape=shape, weight=weight), function)(x)
            axes.plot(x, values, label=f"α = {shape:g}, λ = {weight:g}")
        axes.set(xlim=(0, 1), ylim=(0, top))
        figure.legend(frameon=False, fontsize=8, loc="outside right center")
        run.save(f"{name}.png", figure)


def properties(shape: float, weight: float) -> dict[str, float]:
    each = jp.WeightedPower(shape=shape, weight=weight)
    values = {
        "mean": each.mean(),
        "variance": each.variance(),
        "mode": each.mode(),
        "harmonic mean": each.harmonic_mean(),
        "entropy": each.entropy(),
        "M(1)": each.mgf(1.0),
        f"F({TIME})": each.cdf(TIME),
        f"S({TIME})": each.sf(TIME),
        f"h({TIME})": each.hazard(TIME),
    }
    return {name: float(value) for name, value in values.items()}


def as_printed(a: float, weight: float) -> dict[str, float]:
    """The paper's formulas, slips included, for α > 1 and 0 < λ < 1."""
    p, y = weight**a, TIME**a
    factor, first = 2 * a / (2 - p), 1 / (a + 1)
    inside = (a - 1) * (p - 4) / (2 * a) + (2 * p - p * p - 1) / p * math.log(1 - p) + (p - 2) / 2
    return {
        "mean": factor * (first - p / (2 * a + 1)),
        "variance": factor * (1 / (a + 2) - p / (2 * a + 2) - factor * (first - p / (2 * a + 2)) ** 2),
        "mode": ((a - 1) / (2 * a * p - p)) ** (1 / a),
        "harmonic mean": (2 * a - 1) * (a - 1) / (2 * a - 1 - p * (a - 1)) / factor,
        "entropy": -math.log(factor) - inside / (2 - p),
        "M(1)": sum(factor * (1 / (a + r) - p / (2 * a + r)) / math.factorial(r) for r in range(25)),
        f"F({TIME})": y / (2 - p) * (2 - p * y) ** a,
        f"S({TIME})": 1 - y / (2 - p) * (2 - p * y),
        f"h({TIME})": 2 * a * y / TIME * (1 - p * y) / (2 * p - (2 * y - p * y * y)),
    }


def write_properties(run: Run) -> Count:
    ours = {point: properties(*point) for point in POINTS}
    printed = {point: as_printed(*point) for point in POINTS if point[0] > 1 and point[1] < 1}
    names = list(ours[POINTS[0]])
    holds = {
        (point, name): math.isclose(x, ours[point][name]) for point in printed for name, x in printed[point].items()
    }
    checked = [
        [*point, *(f"{x:.4f}" if holds[point, name] else f"**{x:.4f}**" for name, x in values.items())]
        for point, values in printed.items()
    ]
    run.write(
        "properties.md",
        "Properties of the weighted power function",
        table(["α", "λ", *names], [[*point, *(f"{x:.4f}" for x in each.values())] for point, each in ours.items()]),
        "## The formulas as printed",
        "A value is bold where it differs from the one above.",
        table(["α", "λ", *names], checked),
    )
    agree = sum(all(holds[point, name] for point in printed) for name in names)
    return Count("Formulas for the properties (the paper has no tables)", agree, len(names))


def write_criteria(run: Run) -> None:
    series, lines = np.asarray(jp.WeightedPower(shape=2.0, weight=0.95).sample(jax.random.key(0), 20_000)), []
    for n in (50, 1_000, 20_000):
        result = jp.fit(series[:n], "weighted_power", interval="none")
        fitted = {row["target"]: row["estimate"] for row in result.estimates}
        deviance = 2 * n * float(jp.WeightedPower(**fitted).entropy())
        aic, bic = deviance + 2 * len(fitted), deviance + math.log(n) * len(fitted)
        numbers = (f"{x:.3f}" for x in (*fitted.values(), result.aic, aic, result.bic, bic))
        lines.append([n, *numbers, f"{(aic - result.aic) / n:.5f}"])
    run.write(
        "criteria.md",
        "AIC and BIC in both forms",
        "The first n values of one simulated series, with α = 2 and λ = 0.95. The entropy is that of the fitted model.",
        table(["n", "α", "λ", "AIC", "AIC by entropy", "BIC", "BIC by entropy", "difference / n"], lines),
    )


def mle_line(rows: list[Row], inverse_information: float) -> list[str]:
    """One condition and parameter."""
    bias, sd, coverage = (only(rows, measure=measure) for measure in ("bias", "sd", "coverage"))
    variance = {**sd, "value": sd["value"] ** 2, "mcse": 2 * sd["value"] * sd["mcse"]}
    replications = coverage["used"] + coverage["failed"]
    return [
        measured(bias),
        measured(variance),
        f"{inverse_information:#.4g}",
        f"{bias['boundary'] / bias['used']:.3f}",
        measured({**coverage, "failed": 0}),
        f"{coverage['used'] / replications:.3f}",
    ]


def write_study(run: Run) -> None:
    result = run.study("study.toml")
    rows, lines = flat(result), {name: [] for name in PARAMETERS}
    sizes = list(dict.fromkeys(row["n"] for row in rows))
    for truth in run.load("study.toml").truth:
        variances = np.diag(np.linalg.inv(jp.expected_information(jp.WeightedPower(**truth), jp.Complete(1))))
        for name, variance in zip(PARAMETERS, variances, strict=True):
            own = where(rows, target=name, **truth)
            lines[name] += [[*truth.values(), n, *mle_line(where(own, n=n), variance / n)] for n in sizes]
    header = ["α", "λ", "n", "bias", "variance", "inverse information", "on a boundary", "coverage", "with an interval"]
    run.write(
        "mle.md",
        "The maximum likelihood estimator",
        f"{size_of(result)} {MEASURED}",
        "Bias and variance include the fits on a boundary, λ = 0 or 1. Those have no Wald interval, so the coverage of "
        "the 95% interval is among the share of samples in the last column.",
        *(block for name in PARAMETERS for block in (f"## The {name}", table(header, lines[name]))),
    )


def reproduce(run: Run) -> list[Count]:
    draw_distributions(run)
    write_criteria(run)
    write_study(run)
    return [write_properties(run)]
