"""Liu et al.'s analysis of the relief times: the estimates, Table 6 and the posterior densities."""

import csv
import functools
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from scipy import stats

import jaxpower as jp
from experiments.common import Count, Run, panels, table

PRIORS: dict[str, dict[str, Any]] = {
    "Bayes-I": {"shape": jp.Gamma(0.2, 1), "scale": jp.Pareto(8, 1)},
    "Bayes-II": {"shape": jp.Jeffreys(), "scale": jp.Jeffreys()},
}
LOSSES = (jp.Squared(), jp.Precautionary(), jp.Weighted(), jp.Degroot(), jp.Linex(1))
PARAMETERS = ("shape", "scale")
# The printed Bayes estimates come from a chain of unstated length, so they have no known error.
TOLERANCE = 0.001
BOOTSTRAP = 999

Fits = dict[str, dict[str, float]]


def read_printed(run: Run) -> Fits:
    lines = (run.source / "relief_estimates.csv").read_text(encoding="utf-8").splitlines()[1:]
    return {line.pop("loss"): {key: float(x) for key, x in line.items()} for line in csv.DictReader(lines)}


def estimates(*results: jp.FitResult) -> Fits:
    fits: Fits = {}
    for row in (row for result in results for row in result.estimates):
        fits.setdefault(row["loss"] or "mle", {})[row["target"]] = row["estimate"]
    return fits


def fit(**settings: Any) -> jp.FitResult:
    return jp.fit(jp.relief_times(), "power", interval="none", **settings)


def distance(times: np.ndarray, shape: Any, scale: Any) -> np.ndarray:
    """Kolmogorov and Smirnov's distance, along the last axis."""
    fitted, n = np.asarray(jp.Power(shape=shape, scale=scale).cdf(np.sort(times))), times.shape[-1]
    return np.maximum(np.arange(1, n + 1) / n - fitted, fitted - np.arange(n) / n).max(-1)


def known_test(at: Mapping[str, float]) -> tuple[float, float]:
    """The distance, and its p-value had the parameters been known beforehand."""
    times = jp.relief_times()
    observed = float(distance(times, at["shape"], at["scale"]))
    return observed, float(stats.kstwo.sf(observed, len(times)))


@functools.partial(jax.jit, static_argnums=0)
def _refit(estimator: jp.Gibbs, samples: jax.Array) -> jp.Estimate:
    keys = jax.random.split(jax.random.key(1), len(samples))
    return jax.vmap(lambda times, key: estimator(jp.Power, jp.Sample.of(times), key=key))(samples, keys)


def bootstrap_p(fits: Fits, samples: int) -> dict[str, float]:
    """For each loss, simulate from its fit and estimate again under that loss. `compare` does this for the MLE."""
    estimator, found = jp.Gibbs(PRIORS["Bayes-I"], LOSSES, "none"), {}
    for place, loss in enumerate(LOSSES):
        at = fits[str(loss)]
        times = np.asarray(jp.Power(**at).sample(jax.random.key(0), (samples, len(jp.relief_times()))))
        refitted = _refit(estimator, times)
        if np.any(refitted.status != jp.Status.OK):
            raise ArithmeticError(f"A bootstrap sample has no estimate under {loss}.")
        simulated = distance(times, refitted.estimate[:, 0, place, None], refitted.estimate[:, 1, place, None])
        found[str(loss)] = (1 + np.sum(simulated >= known_test(at)[0])) / (1 + samples)
    return found


def _beside(ours: float, printed: float) -> str:
    text = f"{ours:.4f} / {printed:.4f}"
    return text if abs(ours - printed) <= TOLERANCE else f"**{text}**"


def _count(what: str, pairs: list[tuple[float, float]]) -> Count:
    return Count(f"{what}, to {TOLERANCE}", sum(abs(a - b) <= TOLERANCE for a, b in pairs), len(pairs))


def write_estimates(run: Run, fits: Fits, printed: Fits) -> Count:
    chains = estimates(fit(method="gibbs", prior=PRIORS["Bayes-I"], loss=LOSSES))
    lines = [
        [loss, *(_beside(at[name], printed[loss][name]) for name in PARAMETERS)]
        + [f"{chains[loss][name]:.4f}" if loss in chains else "" for name in PARAMETERS]
        for loss, at in fits.items()
    ]
    vague = jp.fit(jp.relief_times(), "power", prior=PRIORS["Bayes-II"], loss=["squared", "absolute"])
    run.write(
        "relief.md",
        "Estimates for the relief times",
        f"A pair is ours / printed, in bold if they differ by over {TOLERANCE}. The prior is Bayes-I.",
        table(["loss", "θ, exact", "α, exact", "θ, Gibbs", "α, Gibbs"], lines),
        "## The posterior mean and median under Bayes-II",
        vague.render("markdown").strip(),
        *vague.notes,
    )
    return _count("Relief times, estimates", [(at[x], printed[loss][x]) for loss, at in fits.items() for x in at])


def write_tests(run: Run, fits: Fits, printed: Fits) -> Count:
    samples = run.size(BOOTSTRAP)
    refitted = bootstrap_p(fits, samples)
    refitted["mle"] = jp.compare(jp.relief_times(), "power", bootstrap=samples).models[0]["ks_p"]
    pairs = {loss: list(zip(known_test(at), (at["distance"], at["p"]), strict=True)) for loss, at in printed.items()}
    lines = []
    for loss, at in fits.items():
        p = refitted[loss]
        ours = [*(f"{x:.4f}" for x in known_test(at)), f"{p:.3f} ({np.sqrt(p * (1 - p) / samples):.3f})"]
        lines.append([loss, *(_beside(*pair) for pair in pairs[loss]), *ours])
    run.write(
        "table6.md",
        "Table 6: Kolmogorov-Smirnov tests",
        "A pair is ours / printed, both at the printed estimates. The last three columns are at our estimates. "
        f"The bootstrap refits {samples:,} samples with the row's estimator, a Bayes one by Gibbs sampling. "
        "Its standard error is in parentheses.",
        table(["loss", "D", "p, parameters known", "D, our fit", "p, parameters known", "p, bootstrap"], lines),
    )
    return _count("Table 6", [pair for each in pairs.values() for pair in each])


def draw_posteriors(run: Run) -> None:
    figure, axes = panels(("The shape", "θ", "Posterior density"), ("The scale", "α", "Posterior density"))
    times = jp.relief_times()
    grids = np.linspace(0.5, 5.5, 201), np.linspace(times.max() + 1e-6, 1.28, 201)

    @jax.jit
    def densities(prior: dict[str, Any]) -> list[jax.Array]:
        posterior = jp.posterior(jp.Power, jp.Sample.of(times), prior)
        return [posterior.pdf(name, grid) for name, grid in zip(PARAMETERS, grids, strict=True)]

    for label, prior in PRIORS.items():
        for panel, grid, density in zip(axes, grids, densities(prior), strict=True):
            panel.plot(grid, density, label=label)
    axes[1].legend(frameon=False)
    run.save("figure2.png", figure)


def reproduce(run: Run) -> list[Count]:
    fits, printed = estimates(fit(), fit(prior=PRIORS["Bayes-I"], loss=LOSSES)), read_printed(run)
    draw_posteriors(run)
    return [write_estimates(run, fits, printed), write_tests(run, fits, printed)]
