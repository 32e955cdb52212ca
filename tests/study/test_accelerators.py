"""Every kind of study program lowers for accelerators, with nothing that leaves the device."""

import re

import jax
import pytest

from bench.accelerator import as_an_accelerator, run
from jaxpower.numerics import cpu
from jaxpower.runtime import programs
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import Hardware

SHAPE = {"model": "power", "truth": {"shape": 2}, "fix": {"scale": 1}}
BOTH = {"model": "power", "truth": {"shape": 2, "scale": 1}, "scheme": "complete(n=9)"}
CHEN = {"model": "chen", "truth": {"rate": 1, "shape": 1}, "scheme": "progressive(removed=[1,0,2])"}
WEIGHTED = {"model": "weighted_power", "truth": {"shape": 2, "weight": 0.5}, "scheme": "complete(n=20)"}
PARETO = {"shape": "gamma(1,1)", "scale": "pareto(3,1)"}
RATE = {"model": "chen", "truth": {"rate": 1}, "fix": {"shape": 1}, "scheme": "type1(n=9,time=1)"}
LARGE = {"replications": 10**6}
# The study, its estimator, and the name of the program to look at.
PROGRAMS = {
    "one statistic": (SHAPE | LARGE | {"scheme": "lower_records(m=9)"}, {"prior": "jeffreys"}, "the tuned kernel"),
    "two statistics": (SHAPE | LARGE | {"scheme": "type2(n=20,r=10)"}, {"prior": "jeffreys"}, "the tuned kernel"),
    "clenshaw_curtis": (
        SHAPE | {"scheme": "type1(n=9,time=0.5)", "targets": ["shape", "new"]},
        {"prior": "jeffreys"},
        "bayes",
    ),
    "ebayes": (RATE, {"prior": "hyper_uniform(1,1,2)"}, "ebayes"),
    "gibbs": (BOTH | LARGE | {"interval": "none"}, {"method": "gibbs", "prior": PARETO}, "the tuned kernel"),
    "lattice": (CHEN | {"interval": "hpd"}, {"prior": {"rate": "gamma(1,1)", "shape": "gamma(1,1)"}}, "bayes"),
    "mle": (WEIGHTED | LARGE, {"method": "mle"}, "mle"),
    "sums": (BOTH | {"interval": "none"}, {"method": "mle"}, "the sums"),
}
# With an accelerator's paths. The others are the first rung alone, which traces sooner.
WHOLE = ("mle", "sums")
LEAVES_THE_DEVICE = r"callback|stablehlo\.(send|recv|infeed|outfeed)|annotate_device_placement"


class Lowered(Exception):
    pass


def lowered(name, precision, platforms, monkeypatch):
    """Run the study up to the program, and lower that for other platforms."""
    keys, estimator, about = PROGRAMS[name]
    make, hardware = programs.Program._make, as_an_accelerator if name in WHOLE else Hardware.choose

    def intercept(self, structure, kinds, arrays, device):
        if self._activity != f"compiling {about}" or jax.enable_x64.value != (precision == "float64"):
            return make(self, structure, kinds, arrays, device)

        def flat(*leaves):
            with cpu.tuned(Build.TUNED.tuning(platforms[0])):
                return jax.tree.leaves(self._function(*self._static, *jax.tree.unflatten(structure, leaves)))

        raise Lowered(jax.export.export(jax.jit(flat), platforms=platforms)(*arrays).mlir_module())

    monkeypatch.setattr(programs.Program, "_make", intercept)
    with pytest.raises(Lowered) as caught:
        run(keys | {"estimators": {"only": estimator}}, hardware(precision=precision))
    return caught.value.args[0]


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs_lower_in_float32_for_cuda_and_tpu(name, monkeypatch):
    text = lowered(name, "float32", ["cuda", "tpu"], monkeypatch)
    assert all("[HIGHEST, HIGHEST]" in line for line in text.splitlines() if "stablehlo.dot" in line)
    assert ("stablehlo.reduce" if name == "sums" else "stablehlo.while") in text
    assert not re.search(LEAVES_THE_DEVICE + "|[<x]f64>", text)


@pytest.mark.parametrize("name", ["one statistic", "mle"])
def test_programs_with_float64_paths_of_their_own_lower_for_cuda(name, monkeypatch):
    text = lowered(name, "float64", ["cuda"], monkeypatch)
    assert "xf64>" in text
    assert not re.search(LEAVES_THE_DEVICE, text)
