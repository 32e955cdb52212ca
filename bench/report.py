"""The benchmark's tables and plot."""

import os
import platform
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bench.contest import PRODUCT, TUNED, Entry
from bench.floors import COUNTS, Operations
from bench.markdown import table
from jaxpower.runtime.hardware import Hardware, cores, describe

_COLOURS = {PRODUCT: "#0072B2", "NumPy": "#E69F00", "Numba": "#009E73", "R loop": "#777777"}


class Results(NamedTuple):
    hardware: Hardware
    workloads: dict[str, dict[str, Entry]]
    sizes: dict[str, dict[int, dict[str, Entry]]]
    unit_costs: Operations


def _digits(x: float) -> str:
    return f"{x:,.0f}" if x >= 100 else f"{x:#.3g}".rstrip(".")


def _micro(entry: Entry) -> str:
    return _digits(1e6 * entry.timing.each)


def _setting(hardware: Hardware) -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if os.access(info, os.R_OK) else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = [f"{name} {metadata.version(name)}" for name in ("jax", "numpy", "numba", "scipy", "numpyro")]
    return (
        f"jaxpower ran on {describe(hardware.lanes)}, in {hardware.precision}. The processor is "
        f"{names[0] if names else platform.machine()}, with {cores()} cores; Numba and NumPyro get a thread on each, "
        f"and the other peers one. Python {platform.python_version()}, {', '.join(versions)}."
    )


def _costs(results: Results) -> Iterable[Sequence[str]]:
    for workload, entries in results.workloads.items():
        for name, entry in entries.items():
            check = (f"{entry.checked:,}", f"{entry.gap:.1f}") if entry.checked else ("", "")
            yield workload, name, _micro(entry), _digits(entry.timing.each / entries[PRODUCT].timing.each), *check


def _start_up(results: Results) -> Iterable[Sequence[str]]:
    for workload, entries in results.workloads.items():
        yield workload, *(f"{entries[name].first_call:.1f}" for name in (PRODUCT, "Numba"))


def _sizes(results: Results) -> Iterable[Sequence[str]]:
    for workload, by_size in results.sizes.items():
        for n, entries in by_size.items():
            peers = [_micro(entries[name]) if name in entries else "" for name in TUNED]
            yield workload, f"{n:,}", _micro(entries[PRODUCT]), _digits(1e9 * entries[PRODUCT].timing.each / n), *peers


def _floors(results: Results) -> Iterable[Sequence[str]]:
    for workload, entries in results.workloads.items():
        floor, ours = float(np.dot(COUNTS[workload], results.unit_costs)), entries[PRODUCT]
        counts = [f"{count:,}" for count in COUNTS[workload]]
        yield workload, *counts, _digits(1e6 * floor), _micro(ours), _digits(ours.timing.each / floor)


def to_markdown(results: Results) -> str:
    draw, exponential, logarithm = (_digits(1e9 * cost) for cost in results.unit_costs)
    parts = [
        _setting(results.hardware),
        "![Cost against replications and sample size](bench.png)",
        "## Cost of one more replication",
        "The slope between a short and a long run, once compiled. Before that, every mean, MSE, coverage and length of "
        "each peer was checked against jaxpower's; the gap is the largest, in standard errors.",
        table(("Workload", "Program", "µs", "Times jaxpower's", "Replications checked", "Gap"), _costs(results), 2),
        "## Start-up of a large study",
        "Seconds to compile the tuned kernel and fit its tables, with no cache. A small study needs neither.",
        table(("Workload", "jaxpower", "Numba"), _start_up(results)),
        "## Sample size",
        "The Type-II test stops at half its units.",
        table(("Workload", "n", "jaxpower, µs", "ns a unit", "NumPy, µs", "Numba, µs"), _sizes(results)),
        "## Floors",
        f"Over all lanes, a uniform draw costs {draw} ns, an exponential {exponential} and a logarithm {logarithm}. "
        "A floor is those costs times a replication's counts, which `bench/floors.py` derives.",
        table(("Workload", "Draws", "exp", "log", "Floor, µs", "jaxpower, µs", "Times the floor"), _floors(results)),
    ]
    return "\n\n".join(parts) + "\n"


def plot(results: Results, path: Path) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    panels = iter(figure.subplots(2, 3).flat)
    counts = np.geomspace(4, 1e9, 100)
    for (workload, entries), axes in zip(results.workloads.items(), panels, strict=False):
        for name, entry in entries.items():
            colour, curve = _COLOURS.get(name, "#CC79A7"), entry.timing.curve
            compiling = max(entry.first_call - curve[min(curve)], 0)
            fixed = compiling + max(curve[min(curve)] - min(curve) * entry.timing.each, 0)
            axes.loglog(counts, fixed + counts * entry.timing.each, color=colour, label=name)
            axes.loglog(list(curve), compiling + np.array(list(curve.values())), "o", color=colour, markersize=4)
        axes.set(title=workload, xlabel="Replications", ylabel="Seconds, with compilation", ylim=(0.01, 1e4))
    for (workload, by_size), axes in zip(results.sizes.items(), panels, strict=False):
        for name in (PRODUCT, *TUNED):
            costs = {n: 1e6 * entries[name].timing.each for n, entries in by_size.items() if name in entries}
            if costs:
                axes.loglog(list(costs), list(costs.values()), "o-", color=_COLOURS[name], label=name, markersize=4)
        axes.set(title=f"{workload}, by sample size", xlabel="n", ylabel="µs a replication")
    for axes in figure.axes:
        if axes.lines:
            axes.grid(alpha=0.3)
            axes.legend(frameon=False, fontsize="small")
        else:
            axes.set_axis_off()
    figure.suptitle("The path of a large study. Points are measured, and lines extend the fixed and marginal costs.")
    figure.savefig(path, dpi=110)
