"""What varies among conditions and among fits is data, not program."""

import chex
import numpy as np
import pytest

import jaxpower as jp
from jaxpower.inference.methods import bayes
from jaxpower.language.studies import resolve
from jaxpower.runtime import programs
from jaxpower.study import paths


def study(sizes, rate=1, constant=1, time=0.5, shapes=(1,)):
    return {
        "model": "weibull",
        "truth": {"shape": list(shapes), "scale": 1},
        "scheme": [f"progressive(removed=[{n % 7},0*{n}])" for n in sizes],
        "targets": ["shape", f"reliability({time})"],
        "replications": 2,
        "interval": "none",
        "estimators": {
            "mle": {},
            "bayes": {"prior": {"shape": f"gamma(3,{rate})", "scale": "gamma(3,2)"}, "loss": f"linex({constant})"},
        },
    }


def test_a_hundred_conditions_compile_what_one_does_and_a_second_study_nothing(compilations, monkeypatch):
    programs.forget_all()
    chex.clear_trace_counter()
    monkeypatch.setattr(bayes, "summarise", chex.assert_max_traces(bayes.summarise, n=1))
    jp.run_study(study([20]), batch_size=2)
    assert compilations() == 4  # the true values, the simulation, and each estimator
    rows = jp.run_study(study(range(14, 64), rate=2, constant=0.5, time=0.7, shapes=(1, 2)), batch_size=2).rows
    assert compilations() == 4
    assert len({(row["scheme"], row["truth"]["shape"]) for row in rows}) == 100


def test_fits_of_20_and_48_values_share_a_program(compilations):
    def fit(count, rate):
        times = np.linspace(0.1, 0.9, count)
        found = jp.fit(times, "power", fix={"scale": 1}, prior=f"gamma(2,{rate})").estimates[0]["estimate"]
        assert found == pytest.approx((count + 2) / (rate - np.log(times).sum()))

    programs.forget_all()
    fit(20, 1)
    before = compilations()
    fit(48, 3)
    assert compilations() == before > 0


def test_a_one_sided_fit_of_groups_shares_the_two_sided_program(compilations):
    jp.fit([1.0, 2.0, 3.0, 5.0], "exponential", group=list("ABAB"))
    before = compilations()
    jp.fit([1.0, 2.0, 3.0, 5.0], "exponential", group=list("ABAB"), side="lower")
    assert compilations() == before


@pytest.mark.parametrize(("model", "lengths"), [("power", {75}), ("weibull", {None})])
def test_a_large_study_compiles_for_each_length_only_where_rows_are_dear(model, lengths):
    schemes, truth = ["complete(n=15)", "complete(n=75)"], {"shape": 2, "scale": 1}
    design = resolve(jp.Study(model=model, truth=truth, scheme=schemes, replications=10**6, estimators={"mle": {}}))
    assert set(paths.lengths_of(design).values()) == lengths
