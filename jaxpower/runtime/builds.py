"""How hard the compiler works. On a CPU it can take far longer than the program that it makes."""

import enum
import os
from typing import Any

import jax

from jaxpower.numerics import cpu
from jaxpower.runtime.hardware import cores


class Build(enum.Enum):
    UNOPTIMISED = enum.auto()  # for work that runs once: unoptimised
    OPTIMISED = enum.auto()  # twice the time to compile, and four times the speed
    TUNED = enum.auto()  # for millions of replications

    def tuning(self, platform: str) -> cpu.Tuning:
        return _TUNINGS[self] if platform == "cpu" else cpu.Tuning.NONE


_TUNINGS = {Build.UNOPTIMISED: cpu.Tuning.NONE, Build.OPTIMISED: cpu.Tuning.HOT_LOOPS, Build.TUNED: cpu.Tuning.ALL}
_WIDE = {"xla_cpu_prefer_vector_width": 512}
_OPTIONS: dict[Build, dict[str, Any]] = {
    Build.UNOPTIMISED: {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False},
    Build.OPTIMISED: {"xla_backend_optimization_level": 1, "xla_cpu_use_fusion_emitters": False} | _WIDE,
    # XLA lifts a loop's constants before it merges repeats, and would then redo an exponential for each derivative.
    Build.TUNED: {"xla_disable_hlo_passes": "while-loop-invariant-code-motion"} | _WIDE,
}
# In jaxlib 0.10.2, a sum that XLA hands to YNNPACK confuses two `log1p`s or two `expm1`s, and is silently wrong.
_SAFE = {"xla_cpu_experimental_ynn_fusion_type": ""}
# XLA would cut a program into 32 parts, to compile them side by side, and each part has a fixed cost.
_PARTS = {"xla_cpu_parallel_codegen_split_count": min(cores(), 32)}
_unknown: set[str] = set()


def compile_lowered(lowered: Any, build: Build, platform: str) -> Any:
    """XLA adds and drops options between releases, and refuses those that it does not know. XLA_FLAGS comes first."""
    wanted, flags = _OPTIONS[build] | _SAFE | _PARTS if platform == "cpu" else {}, os.environ.get("XLA_FLAGS", "")
    while True:
        options = {name: value for name, value in wanted.items() if name not in _unknown and name not in flags}
        try:
            return lowered.compile(options)
        except jax.errors.JaxRuntimeError as error:
            refused = {name for name in options if name in str(error)}
            if not refused:
                raise
            _unknown.update(refused)
