"""Every kind of study kernel lowers for accelerators, with nothing that leaves the device."""

import functools
import re

import jax
import numpy as np
import pytest

from jaxpower.language.studies import Study, resolve
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.moments import Origin
from jaxpower.study.series import kinds_of
from jaxpower.study.table import Table
from jaxpower.study.worker import Programs

SHAPE = {"model": "power", "truth": {"shape": 2}, "fix": {"scale": 1}}
BOTH = {"model": "power", "truth": {"shape": 2, "scale": 1}, "scheme": "complete(n=9)"}
CHEN = {"model": "chen", "truth": {"rate": 1, "shape": 1}, "scheme": "progressive(removed=[1,0,2])"}
WEIGHTED = {"model": "weighted_power", "truth": {"shape": 2, "weight": 0.5}, "scheme": "complete(n=20)"}
PARETO = {"shape": "gamma(1,1)", "scale": "pareto(3,1)"}
RATE = {"model": "chen", "truth": {"rate": 1}, "fix": {"shape": 1}, "scheme": "type1(n=9,time=1)"}
KERNELS = {
    "one statistic": (SHAPE | {"scheme": "lower_records(m=9)"}, {"prior": "jeffreys"}),
    "two statistics": (SHAPE | {"scheme": "type2(n=9,r=5)"}, {"prior": "jeffreys"}),
    "quadrature": (SHAPE | {"scheme": "type1(n=9,time=0.5)", "targets": ["shape", "new"]}, {"prior": "jeffreys"}),
    "ebayes": (RATE, {"prior": "hyper_uniform(1,1,2)"}),
    "gibbs": (BOTH, {"method": "gibbs", "prior": PARETO}),
    "two parameters": (CHEN | {"interval": "none"}, {"prior": {"rate": "gamma(1,1)", "shape": "gamma(1,1)"}}),
    "mle": (WEIGHTED, {"method": "mle"}),
}


def lowered(name, precision, platforms):
    keys, estimator = KERNELS[name]
    design, hardware = resolve(Study(**keys, estimators={"only": estimator})), Hardware.choose(1, precision)
    condition, dtype = design.conditions[0], hardware.dtype
    programs = Programs(design, condition.scheme, hardware, keep=False)
    series = len(kinds_of(design.estimators["only"], design.targets)) * len(design.targets)
    table = None
    if programs.tabulable[0]:
        ones = np.ones(1 if programs.tabulable[0][0].survivors is None else 2, dtype)
        table = Table(ones, ones, np.ones((3, 1, *[24] * len(ones)), dtype), np.zeros((1, 1), np.int32))
    origin = Origin(np.zeros(series, dtype), np.ones(series, dtype))
    kernel = jax.jit(functools.partial(programs.kernel.blocks, programs.efforts, 1024, 4))
    with hardware.working_on(hardware.lanes[0]):
        export = jax.export.export(kernel, platforms=platforms)
        return export(design.setting(condition, dtype), [table], [origin], np.uint32(0), np.uint32(9)).mlir_module()


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_lower_in_float32_for_cuda_and_tpu(name):
    text = lowered(name, "float32", ["cuda", "tpu"])
    assert "stablehlo.while" in text
    assert not re.search(r"callback|stablehlo\.(send|recv|infeed|outfeed)|annotate_device_placement|[<x]f64>", text)


@pytest.mark.parametrize("name", ["one statistic", "mle"])
def test_kernels_with_float64_paths_of_their_own_lower_for_cuda(name):
    text = lowered(name, "float64", ["cuda"])
    assert "xf64>" in text
    assert not re.search(r"callback|stablehlo\.(send|recv|infeed|outfeed)|annotate_device_placement", text)
