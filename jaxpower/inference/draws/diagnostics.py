"""Chain diagnostics, on the host, for arrays of chains by draws.

They follow Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and localization: an
improved R-hat for assessing convergence of MCMC".
"""

import numpy as np
from scipy import fft, special

RHAT_LIMIT = 1.01
LEAST_ESS = 400


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    _, place, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[place].reshape(draws.shape)
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))


def _variances(draws: np.ndarray) -> tuple[float, float]:
    """Within chains, and the pooled estimate that exceeds it until they have mixed."""
    length, within = draws.shape[1], draws.var(1, ddof=1).mean()
    return within, within * (length - 1) / length + draws.mean(1).var(ddof=1)


def rhat(draws: np.ndarray) -> float:
    """The larger of the rank-normalised split R-hat of the draws and of their distances from the median."""
    halves = _split(draws)
    with np.errstate(all="ignore"):
        pairs = [_variances(_normal_scores(each)) for each in (halves, np.abs(halves - np.median(halves)))]
        return float(np.sqrt(np.max([pooled / within for within, pooled in pairs])))


def _effective_size(halves: np.ndarray) -> float:
    length = halves.shape[1]
    within, pooled = _variances(halves)
    if not 0 < pooled < np.inf:
        return float("nan")
    padded = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(halves - halves.mean(1, keepdims=True), padded)) ** 2
    correlation = 1 - (within - fft.irfft(power.mean(0), padded)[:length] / length) / pooled
    correlation[0] = 1
    # Geyer's initial monotone sequence: add pairs of lags while they are positive, and never let them rise.
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(1)
    stop = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else max(len(pairs) - 1, 0)
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + max(correlation[2 * stop], 0)
    return float(halves.size / max(time, 1 / np.log10(halves.size)))


def bulk_ess(draws: np.ndarray) -> float:
    return _effective_size(_normal_scores(_split(draws)))


def mcse_of_mean(draws: np.ndarray) -> float:
    return float(draws.std(ddof=1) / np.sqrt(_effective_size(_split(draws))))


def mcse_of_quantile(draws: np.ndarray, p: float) -> float:
    size = _effective_size(_split(draws <= np.quantile(draws, p)).astype(float))
    if not np.isfinite(size):
        return float("nan")
    one_sigma = special.betaincinv(size * p + 1, size * (1 - p) + 1, special.ndtr([-1, 1]))
    return float(np.diff(np.quantile(draws, one_sigma))[0] / 2)
