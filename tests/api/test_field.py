"""`fit` and `compare` on field data, against published fits and closed forms."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import jaxpower as jp
from jaxpower.api.comparing import _listed
from jaxpower.distributions.families import FAMILIES
from jaxpower.errors import InputError

# Nelson (1982): turbine wheels, each inspected once. Hundreds of hours, the cracked, and the sound.
WHEELS = [(4, 0, 39), (10, 4, 49), (14, 2, 31), (18, 7, 66), (22, 5, 25), (26, 9, 30)]
WHEELS += [(30, 9, 33), (34, 6, 7), (38, 22, 12), (42, 21, 19), (46, 21, 15)]
# Nelson (1982): turbine parts, inspected eight times. Months, and those newly cracked; 73 never cracked.
CRACKS = [(6.12, 5), (19.92, 16), (29.64, 12), (35.4, 18), (39.72, 18), (45.24, 2), (52.32, 6), (63.48, 17)]


def column(result, name="estimate"):
    return [row[name] for row in result.estimates]


def cracks():
    months, found = np.transpose(CRACKS)
    return {"from": np.r_[0, months], "to": np.r_[months, np.inf], "count": np.r_[found, 73]}


def test_turbine_wheels_as_r_survival_fits_them():
    hours, *counts = np.transpose(WHEELS)
    marks = ["left"] * len(hours) + ["right"] * len(hours)
    result = jp.fit({"hours": np.tile(hours, 2), "censoring": marks, "count": np.ravel(counts)}, "lognormal")
    mu, sigma = column(result)
    assert [mu, math.log(sigma)] == pytest.approx([3.6999, -0.3287], abs=5e-5)
    assert "432 units on test: 106 failures (106 left-censored), 326 right-censored" in " ".join(
        result.render().split()
    )


def test_locomotive_controls_as_sas_fits_them():
    # Schmee and Nelson (1977), in thousands of miles.
    failures = [22.5, 37.5, 46, 48.5, 51.5, 53, 54.5, 57.5, 66.5, 68, 69.5, 76.5, 77, 78.5]
    failures += [80, 81.5, 82, 83, 84, 91.5, 93.5, 102.5, 107, 108.5, 112.5, 113.5, 116]
    failures += [117, 118.5, 119, 120, 122.5, 123, 127.5, 131, 132.5, 134]
    result = jp.fit([*failures, ">135"], "lognormal", count=[1] * 37 + [59], interval="none")
    assert column(result) == pytest.approx([5.1169, 0.7055], abs=5e-5)


def test_turbine_cracks_as_scipy_fits_them():
    table = cracks()
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData(interval=np.repeat(np.c_[table["from"], table["to"]], table["count"].astype(int), 0)), floc=0
    )
    result = jp.fit(table, "weibull", lower="from", upper="to")
    assert column(result) == pytest.approx([shape, scale], rel=1e-4)
    read = result.to_dict()["data"]
    assert [read[key] for key in ("failures", "left_censored", "interval_censored", "censored")] == [94, 5, 89, 73]
    assert "columns from and to" in result.render()

    compared = jp.compare(table, ["weibull"], lower="from", upper="to")
    assert compared.models[0]["log_likelihood"] == pytest.approx(result.log_likelihood)
    assert compared.models[0]["ks_p"] is None and any("cannot be run" in note for note in compared.notes)


def test_late_entry_counts_only_the_time_under_watch():
    result = jp.fit([14, 31, 20, 47], "exponential", event=[1, 1, 0, 1], entry=[0, 5, 12, 20])
    assert column(result) == pytest.approx([3 / 75]) and column(result, "se") == pytest.approx([3**0.5 / 75])
    assert "3 entered late" in result.render()


def test_one_failure_that_others_outlive_has_a_maximum():
    shape = optimize.brentq(lambda k: 1 / k - 9 * 2**k * math.log(2) / (1 + 9 * 2**k), 0.1, 20)
    result = jp.fit([100, 200], "weibull", censored=[0, 1], count=[1, 9])
    assert column(result) == pytest.approx([shape, 100 * (1 + 9 * 2**shape) ** (1 / shape)], rel=1e-7)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [([1, 2, 3], [5, 6, np.inf], "one age"), ([0, 0], [4, 8], "one age"), ([4, 8], [np.inf] * 2, "--fix")],
)
def test_data_with_no_maximum(lower, upper, message):
    with pytest.raises(InputError, match=message):
        jp.fit(None, "weibull", lower=lower, upper=upper)


def test_no_failure_gives_a_bound():
    targets = ["scale", "B10", "reliability(300)", "hazard(300)"]
    result = jp.fit(["500+", "800+"], "weibull", count=[6, 4], fix={"shape": 2}, level=0.9, target=targets)
    scale = ((6 * 500**2 + 4 * 800**2) / math.log(10)) ** 0.5
    limits = [scale, scale * (-math.log(0.9)) ** 0.5, math.exp(-((300 / scale) ** 2)), 600 / scale**2]
    lower, upper = column(result, "lower"), column(result, "upper")
    assert lower[:3] + upper[3:] == pytest.approx(limits, rel=1e-10) and upper[:3] + lower[3:] == [None] * 4
    assert column(result) == [None] * 4 and column(result, "status") == ["bound"] * 4
    assert "one-sided" in result.render()
    with pytest.raises(InputError, match="no fitted curve"):
        result.plot()
    with pytest.raises(InputError, match="no one-sided limit"):
        jp.fit(["500+", "800+"], "weibull", count=[6, 4], fix={"scale": 600})


@pytest.mark.parametrize(
    ("model", "fix", "entry", "side", "limit"),
    [
        ("exponential", {}, [40], "upper", math.log(20) / 600),
        ("lognormal", {"sigma": 0.5}, None, "lower", math.log(100) + 0.5 * stats.norm.ppf(0.05**0.1)),
        ("power", {"shape": 2}, None, "lower", 100 / (1 - 0.05**0.1) ** 0.5),
    ],
)
def test_bounds_in_closed_form(model, fix, entry, side, limit):
    assert column(jp.fit(["100+"], model, count=[10], fix=fix, entry=entry), side) == pytest.approx([limit], rel=1e-10)


def test_all_is_every_family_once():
    assert _listed(["chen", "all"]) == ["chen", *(name for name in FAMILIES if name != "chen")]
    assert _listed(None) == ["power", "weighted_power", "chen"]


def test_a_replay_of_inspections_lists_a_sample_that_fits_the_same():
    scheme = "inspected(n=30,times=[0.5,1,2],withdrawn=[0.2,0])"
    study = {"model": "exponential", "truth": {"rate": 0.7}, "scheme": scheme, "estimators": {"ml": {"method": "mle"}}}
    replayed = jp.replay(study, 3)
    times, failures, censored = map(np.array, replayed.to_dict()["sample"].values())
    assert replayed.n == failures.sum() + censored.sum() == 30
    refitted = jp.fit(times[failures > 0], "exponential", count=failures[failures > 0], scheme=scheme)
    assert column(replayed) == pytest.approx(column(refitted), rel=1e-9)
