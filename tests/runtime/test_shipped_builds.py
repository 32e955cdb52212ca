"""The other tests tell XLA not to optimise. Here a process with no such flags runs each build that users get."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from studies import assert_same

import jaxpower as jp

SHORT, LONG = (2 * np.random.default_rng(0).weibull(1.5, size) for size in (12, 1000))
STUDY = {
    "model": "weibull",
    "truth": {"shape": 1.5, "scale": 2.0},
    "scheme": "type2(n=20,r=15)",
    "replications": 1000,
    "estimators": {"mle": {}},
}
PRIOR = {"shape": "gamma(2,1)", "scale": "gamma(2,1)"}


def answers():
    import jax

    from jaxpower.runtime import programs
    from jaxpower.study import paths

    builds, compile_lowered = set(), programs.compile_lowered
    programs.compile_lowered = lambda lowered, build, on: builds.add(build.name) or compile_lowered(lowered, build, on)
    found = {
        "short": jp.fit(SHORT, "weibull").estimates,
        "long": jp.fit(LONG, "weibull").estimates,
        "bayes": jp.fit(SHORT, "weibull", prior=PRIOR, target="shape", interval="none").estimates,
        "small study": jp.run_study(STUDY).rows,
    }
    paths._LARGE = 0
    found["large study"] = jp.run_study(STUDY).rows
    with jax.enable_x64():
        censored = jp.Sample.of(LONG, LONG > 1)
        found["own jit"] = float(jax.jit(jp.log_likelihood)(jp.families.ExponentiatedWeibull(1.5, 2.0, 0.7), censored))
    return found | {"builds": sorted(builds)}


def weibull_maximum(times):
    logs = np.log(times)
    shape = optimize.brentq(lambda a: 1 / a + logs.mean() - np.average(logs, weights=times**a), 0.1, 20, xtol=1e-14)
    return shape, np.mean(times**shape) ** (1 / shape)


def posterior_mean_of_shape():
    shape, scale = np.meshgrid(*[np.geomspace(0.02, 40, 600)] * 2)
    with np.errstate(over="ignore"):
        mass = np.exp(stats.weibull_min.logpdf(SHORT[:, None, None], shape, scale=scale).sum(0) - shape - scale)
    mass *= (shape * scale) ** 2
    return integrate.trapezoid(mass * shape).sum() / integrate.trapezoid(mass).sum()


def test_every_build_gives_the_right_numbers():
    setting = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    setting["PYTHONPATH"] = os.pathsep.join(sys.path)
    done = subprocess.run([sys.executable, __file__], env=setting, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)

    assert found["builds"] == ["OPTIMISED", "TUNED", "UNOPTIMISED"]
    for name, times in {"short": SHORT, "long": LONG}.items():
        assert [row["estimate"] for row in found[name]] == pytest.approx(weibull_maximum(times), rel=1e-9)
    assert found["bayes"][0]["estimate"] == pytest.approx(posterior_mean_of_shape(), rel=1e-6)
    unoptimised = jp.run_study(STUDY).rows
    assert_same(found["small study"], unoptimised)
    assert_same(found["large study"], unoptimised, 1e-4)
    law = stats.exponweib(0.7, 1.5, scale=2.0)
    assert found["own jit"] == pytest.approx(np.where(LONG > 1, law.logsf(LONG), law.logpdf(LONG)).sum(), rel=1e-12)


if __name__ == "__main__":
    print(json.dumps(answers()))
