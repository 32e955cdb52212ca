"""`benchmark`: the same studies on an accelerator and on the CPU, as a short report."""

from __future__ import annotations

import dataclasses
import math
import platform
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax

from jaxpower import __version__
from jaxpower.errors import InputError
from jaxpower.language.studies import resolve, study_from_keys
from jaxpower.runtime.activity import doing
from jaxpower.runtime.hardware import Hardware, cores, describe
from jaxpower.study.design import Design
from jaxpower.study.runner import Runner

_WEIBULL = {"model": "weibull", "truth": {"shape": 1.5, "scale": 1}, "scheme": "type2(n=30,r=20)"}
_BAYES = {"prior": {"shape": "gamma(3,2)", "scale": "gamma(2,2)"}}
_RECORDS = {"model": "power", "truth": {"shape": 2}, "fix": {"scale": 1}, "scheme": "lower_records(m=10)"}
_LOMAX = {"model": "lomax", "truth": {"shape": 3, "scale": 1}, "scheme": "complete(n=30)"}
# One for each way that a study is computed: by a table, by a search, with many hard samples, and by a lattice.
STUDIES: dict[str, dict[str, Any]] = {
    "Records, Bayes": _RECORDS | {"estimators": {"bayes": {"prior": "gamma(2,1)"}}, "replications": 20_000_000},
    "Weibull, MLE": _WEIBULL | {"estimators": {"mle": {}}, "replications": 1_000_000},
    "Lomax, MLE": _LOMAX | {"estimators": {"mle": {}}, "replications": 20_000},
    "Weibull, Bayes": _WEIBULL | {"estimators": {"bayes": _BAYES}, "replications": 100_000},
}
# In Monte Carlo standard errors. Both devices draw the same samples, so only rounding parts them.
_LARGEST_GAP = {"float64": 0.1, "float32": 2.0}


class Timed(NamedTuple):
    rows: list[dict[str, Any]]
    first_seconds: float
    seconds: float  # once compiled


def _timed(design: Design, hardware: Hardware) -> Timed:
    seconds = []
    for _ in range(2):
        began = time.perf_counter()
        (finished,) = Runner(design, hardware, {}).run()
        seconds.append(time.perf_counter() - began)
    return Timed(finished.rows, *seconds)


def largest_gap(rows: list[dict[str, Any]], on_the_cpu: list[dict[str, Any]]) -> float:
    """In standard errors, of the values and of the counts of failures. A heavy tail's value means little."""

    def gaps(row: dict[str, Any], theirs: dict[str, Any]) -> Iterator[float]:
        yield abs(row["failed"] - theirs["failed"]) / math.sqrt(1 + theirs["failed"])
        if row["value"] != theirs["value"] and theirs["warning"] != "heavy_tail":
            is_known = None not in (row["value"], theirs["value"]) and theirs["mcse"]
            yield abs(row["value"] - theirs["value"]) / theirs["mcse"] if is_known else math.inf

    found = [gap for pair in zip(rows, on_the_cpu, strict=True) for gap in gaps(*pair)]
    return math.inf if any(map(math.isnan, found)) else max(found)


def _line(name: str, design: Design, device: Hardware, cpu: Hardware) -> tuple[str, bool]:
    try:
        with doing(name):
            ours, theirs = _timed(design, device), _timed(design, cpu)
    except jax.errors.JaxRuntimeError as error:
        return f"| {name} | {design.replications:,} | failed: {str(error).splitlines()[0][:200]} |", False
    gap = largest_gap(ours.rows, theirs.rows)
    micros = (1e6 * each.seconds / design.replications for each in (ours, theirs))
    figures = ours.first_seconds, *micros, theirs.seconds / ours.seconds, gap
    cells = name, f"{design.replications:,}", *(f"{each:.3g}" for each in figures)
    return f"| {' | '.join(cells)} |", gap <= _LARGEST_GAP[device.precision]


def report(device: Hardware, most: int | None = None) -> tuple[str, bool]:
    """In Markdown, and whether every study agreed with the CPU's."""
    host = Hardware.host()
    if not device.accelerated:
        raise InputError(
            "JAX sees no GPU or TPU. In Colab, choose one under Runtime, Change runtime type. Elsewhere install JAX's "
            'build for the device, as in pip install ".[cuda]".'
        )
    if host.platform != "cpu":
        raise InputError("JAX_PLATFORMS leaves out the CPU, which the device is compared with. Add it, as in cuda,cpu.")
    cpu, lines = dataclasses.replace(host, lanes=host.lanes * cores()), []
    for name, keys in STUDIES.items():
        count = keys["replications"] if most is None else min(keys["replications"], most)
        lines.append(_line(name, resolve(study_from_keys(keys | {"replications": count})), device, cpu))
    agrees = all(each for _, each in lines)
    text = [
        f"jaxpower {__version__}, JAX {jax.__version__}, Python {platform.python_version()}",
        f"{describe(device.lanes)} in {device.precision}, against {cores()} CPU cores in float64",
        "",
        "| Study | Replications | First run, s | µs each | µs on the CPU | Times faster | Largest gap, MCSE |",
        "|---|--:|--:|--:|--:|--:|--:|",
        *(line for line, _ in lines),
        "",
        "The results agree with the CPU's." if agrees else "SOME RESULTS DIFFER from the CPU's, or a study failed.",
    ]
    return "\n".join(text), agrees
