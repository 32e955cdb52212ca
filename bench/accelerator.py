"""What a study would ask of an accelerator, counted on a CPU that is given an accelerator's sizes and paths."""

import collections
import contextlib
import dataclasses
import weakref
from collections.abc import Iterator
from typing import Any
from unittest import mock

import jax
import numpy as np

from bench.markdown import table
from jaxpower.cli.benchmark import STUDIES
from jaxpower.language.studies import resolve, study_from_keys
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.programs import Program
from jaxpower.study.runner import Runner

_MEMORY = 8 << 30


@dataclasses.dataclass
class Counts:
    calls: collections.Counter = dataclasses.field(default_factory=collections.Counter)
    simulated: int = 0
    sent: int = 0  # bytes of arguments that came from the host
    returned: int = 0  # bytes of results that no later program took, so that only the host can have read them
    scratch: int = 0  # bytes, of the program that needs most
    traces: collections.Counter = dataclasses.field(default_factory=collections.Counter)


def as_an_accelerator(**choices: Any) -> Hardware:
    chosen = Hardware.choose(**{"devices": len(jax.local_devices())} | choices)
    return dataclasses.replace(chosen, accelerated=True, memory=_MEMORY)


def _name(program: Program) -> str:
    return program._activity.removeprefix("compiling ")


@contextlib.contextmanager
def counting() -> Iterator[Counts]:
    counts, untaken, call, trace = Counts(), weakref.WeakValueDictionary(), Program.__call__, Program._trace

    def counted_call(program: Program, *arguments: Any) -> Any:
        results = call(program, *arguments)
        counts.calls[_name(program)] += 1
        needs = program._for(arguments)[0].executable.result().memory_analysis()
        counts.scratch = max(counts.scratch, needs.temp_size_in_bytes)
        for leaf in jax.tree.leaves(arguments):
            counts.sent += leaf.nbytes if isinstance(leaf, np.ndarray) else 0
            counts.returned -= 0 if untaken.pop(id(leaf), None) is None else leaf.nbytes
        for leaf in jax.tree.leaves(results):
            untaken[id(leaf)] = leaf
            counts.returned += leaf.nbytes
        if _name(program) == "the simulation":
            counts.simulated += len(arguments[-1])
        if _name(program) == "the tuned kernel":
            block = program._static[0]
            counts.simulated += -(-int(arguments[-1]) // block) * block
        return results

    def counted_trace(program: Program, *arguments: Any) -> Any:
        counts.traces[_name(program)] += 1
        return trace(program, *arguments)

    with mock.patch.multiple(Program, __call__=counted_call, _trace=counted_trace):
        yield counts


def run(keys: dict[str, Any], hardware: Hardware) -> tuple[list[dict[str, Any]], Counts]:
    with counting() as counts:
        finished = Runner(resolve(study_from_keys(keys)), hardware, {}).run()
    return [row for each in finished for row in each.rows], counts


def _row(name: str) -> list[str]:
    count, (_, found) = STUDIES[name]["replications"], run(STUDIES[name], as_an_accelerator())
    figures = (found.calls.total(), found.sent // 1000, found.returned // 1000, found.scratch // 10**6)
    return [name, f"{count:,}", f"{found.simulated / count:.3f}", *(f"{each:,}" for each in figures)]


def main() -> None:
    header = ["Study", "Used", "Simulated ÷ used", "Calls", "kB sent", "kB returned", "Scratch MB"]
    print(table(header, [_row("Weibull, Bayes"), _row("Lomax, MLE")]))


if __name__ == "__main__":
    main()
