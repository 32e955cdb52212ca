"""From power sums to the measures, each with its Monte Carlo standard error."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxpower.inference.losses.base import Squared
from jaxpower.inference.status import Status
from jaxpower.study.design import Condition, Design, Until
from jaxpower.study.moments import Progress, Tally
from jaxpower.study.series import CAUSES, EXTRA_MEASURES

MEASURES: tuple[str, ...] = ("mean", "bias", "sd", "mse", "rmse", "risk", "coverage", "length")
MEASURES += (*EXTRA_MEASURES, "efficiency", "closer")


class _Series(NamedTuple):
    """Central moments in units of `scale`."""

    codes: np.ndarray
    used: Any
    scale: Any
    mean: Any
    second: Any
    third: Any
    fourth: Any
    peak: Any
    is_of_squares: bool = False

    @classmethod
    def all_of(cls, tally: Tally) -> list[_Series]:
        powers, codes, peak = tally.total
        used = codes[:, : Status.BOUNDARY + 1].sum(1)
        a, b, c, d = powers.T / used
        central = np.maximum(b - a * a, 0), c - 3 * a * b + 2 * a**3, d - 4 * a * c + 6 * a * a * b - 3 * a**4
        shift, scale = tally.origin
        return [cls(*each) for each in zip(codes, used, scale, a + shift / scale, *central, peak / scale, strict=True)]

    def error_of(self, variance: Any) -> Any:
        return np.sqrt(np.maximum(variance, 0) / (self.used - 1))

    def average(self) -> tuple[Any, Any]:
        return self.mean * self.scale, self.error_of(self.second) * self.scale

    def total(self) -> int:
        return round(self.mean * self.scale * self.used) if self.used else 0

    def proportion(self) -> tuple[Any, Any]:
        share = np.round(self.mean * self.scale * self.used) / self.used
        return share, self.error_of(share * (1 - share))

    def deviation(self) -> tuple[Any, Any]:
        sd = np.sqrt(self.second * self.used / (self.used - 1))
        return sd * self.scale, 0.0 if sd == 0 else self.error_of(self.fourth - self.second**2) / (2 * sd) * self.scale

    def mean_square(self) -> tuple[Any, Any]:
        variance = self.fourth - self.second**2 + 4 * self.mean * (self.third + self.mean * self.second)
        return (self.second + self.mean**2) * self.scale**2, self.error_of(variance) * self.scale**2

    def root_mean_square(self) -> tuple[Any, Any]:
        square, error = self.mean_square()
        return np.sqrt(square), 0.0 if square == 0 else error / (2 * np.sqrt(square))

    def is_dominated(self, power: int) -> bool:
        """Whether one replication is so much of the sum of this power that a standard error built on it is void."""
        m = self.mean
        squares = self.second + m * m
        raw = squares if power == 2 else self.fourth + 4 * m * self.third + 6 * m * m * self.second + m**4
        if self.used and not np.isfinite(raw):
            # The sum overflowed, so it holds values that dwarf those of the first replications.
            return True
        if self.used < 100:
            return False
        root = math.sqrt(self.used)
        # Among a thousand merely skewed values, one often leads the fourth powers and adds little to the squares.
        leads_squares = self.peak > 2 * root * m if self.is_of_squares else self.peak**2 > 2 * root * squares
        return bool(self.peak**power > max(0.1, 8 / root) * self.used * raw and leads_squares)


def _number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _efficiency(own: _Series, rival: _Series, saving: _Series) -> tuple[Any, Any]:
    """By the delta method. It is written in the saving, so that two estimators that nearly agree do not cancel."""
    gain = saving.mean / own.mean * (saving.scale / own.scale)
    of_own, of_rival, of_saving = (each.second * (each.scale / own.scale) ** 2 for each in (own, rival, saving))
    covariance = (of_rival - of_own - of_saving) / 2
    return 1 + gain, own.error_of(of_saving - 2 * gain * covariance + gain**2 * of_own) / own.mean


def _measures(found: dict[str, _Series], is_squared: bool, truth: float) -> Iterator[tuple[str, _Series, Any, int]]:
    """Each measure with its series, its value and error, and the power that the error rests on."""
    error = found["error"]
    estimate = found.get("estimate", error)
    mean, mean_error = estimate.average()
    yield "mean", estimate, (mean if "estimate" in found else mean + truth, mean_error), 2
    yield "bias", error, error.average(), 2
    yield "sd", estimate, estimate.deviation(), 4
    yield "mse", error, error.mean_square(), 4
    yield "rmse", error, error.root_mean_square(), 4
    if is_squared:
        yield "risk", error, error.mean_square(), 4
    elif "risk" in found:
        yield "risk", found["risk"], found["risk"].average(), 2
    if "coverage" in found:
        yield "coverage", found["coverage"], found["coverage"].proportion(), 0
    if "length" in found:
        yield "length", found["length"], found["length"].average(), 2
    for name in filter(found.__contains__, EXTRA_MEASURES):
        yield name, found[name], found[name].average(), 2
    if "closer" in found:
        own, rival = (found[name]._replace(is_of_squares=True) for name in ("square", "rival_square"))
        yield "efficiency", rival if rival.is_dominated(2) else own, _efficiency(own, rival, found["saving"]), 2
        yield "closer", found["closer"], found["closer"].average(), 0


def scheme_fields(condition: Condition) -> dict[str, str]:
    return {"scheme": str(condition.scheme)} | (
        {} if condition.scheme_name is None else {"scheme_name": condition.scheme_name}
    )


@np.errstate(all="ignore")
def course_of(progress: Progress, of_records: bool) -> dict[str, Any]:
    """The mean number of failures or records observed, and the mean duration of the test."""
    if progress.course is None:
        return {"observed": None, "duration": None}
    observed, duration = (
        dict(zip(("value", "mcse"), map(_number, each.average()), strict=True))
        for each in _Series.all_of(progress.course)
    )
    return {"observed": observed, "duration": None if of_records else duration}


@np.errstate(all="ignore")
def rows_of(design: Design, condition: Condition, progress: Progress, truths: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for (name, estimator), scoring, tally in zip(
        design.estimators.items(), design.scorings, progress.tallies, strict=True
    ):
        series, count = _Series.all_of(tally), len(scoring.places)
        for index, loss in enumerate(estimator.losses):
            for row, place in enumerate(scoring.places):
                found = {
                    kind.name: series[k * count + row]
                    for k, kind in enumerate(scoring.kinds)
                    if kind.loss in (index, None) and row not in kind.absent
                }
                for measure, own, (value, mcse), power in _measures(found, type(loss) is Squared, truths[place]):
                    rows.append(
                        {
                            **scheme_fields(condition),
                            "truth": dict(condition.truth),
                            "estimator": name,
                            "loss": None if loss is None else str(loss),
                            "target": str(design.targets[place]),
                            "measure": measure,
                            "value": _number(value),
                            "mcse": _number(mcse),
                            "used": int(own.used),
                            "failed": progress.done - int(own.used),
                            "failed_by_cause": {
                                cause: int(own.codes[k]) for k, cause in CAUSES.items() if own.codes[k]
                            },
                            "boundary": int(own.codes[Status.BOUNDARY]),
                            "warning": "heavy_tail" if power and own.is_dominated(power) else None,
                        }
                    )
                    if "failed_refits" in found and measure in ("coverage", "length"):
                        rows[-1]["refits"] = found["failed_refits"].used.item() * estimator.bootstrap.refits
                        rows[-1]["refits_failed"] = found["failed_refits"].total()
    return rows


def is_precise_enough(rows: list[dict[str, Any]], until: Until) -> bool:
    def matters(row: dict[str, Any]) -> bool:
        named = until.estimator in (None, row["estimator"]) and until.target in (None, row["target"])
        return named and row["measure"] == until.measure and row["used"]

    return all(row["mcse"] is not None and row["mcse"] <= until.mcse for row in filter(matters, rows))


def flag_imprecise(rows: list[dict[str, Any]], singles: list[dict], doubles: list[dict], count: int) -> None:
    """From `count` replications in both precisions. A gap of two standard errors of the full run is a warning."""
    for row, single, double in zip(rows, singles, doubles, strict=True):
        if abs(single["used"] - double["used"]) > 0.005 * count + 1:
            row["warning"] = "precision"
        elif None not in (single["value"], double["value"], row["mcse"]):
            # One interval in a pilot may fall either way by chance.
            allowed = 2 * row["mcse"] + (2.5 / count if row["measure"] in ("coverage", "closer") else 0)
            if abs(single["value"] - double["value"]) > allowed:
                row["warning"] = "precision"
