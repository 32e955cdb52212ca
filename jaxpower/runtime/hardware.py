"""Where a study runs, and how large its blocks are there."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError, unknown
from jaxpower.numerics import cpu

PRECISIONS = ("float32", "float64")
# A CPU block should fit a core's cache. An accelerator's should fill the device.
_NUMBERS_IN_A_BLOCK = {"cpu": 1 << 17}
_ON_AN_ACCELERATOR = 1 << 26
_LARGEST_BLOCK = {"cpu": 4096}
_MOST_NUMBERS = 1 << 31


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def describe(devices: list[Any]) -> str:
    distinct = set(devices)
    name = "cpu" if devices[0].platform == "cpu" else f"{devices[0].platform} ({devices[0].device_kind})"
    return name if len(distinct) == 1 else f"{len(distinct)} × {name}"


@dataclasses.dataclass(frozen=True)
class Hardware:
    lanes: list[Any]  # the device that each thread feeds
    precision: str
    batch_size: int | None = None

    @classmethod
    def choose(
        cls, devices: int | None = None, precision: str | None = None, batch_size: int | None = None
    ) -> Hardware:
        for name, value, most in (("devices", devices, limits.DEVICES), ("batch size", batch_size, 1 << 22)):
            if value is not None and not (isinstance(value, int) and 1 <= value <= most):
                raise InputError(f"The {name} is {value}. Give a whole number from 1 to {most:,}.")
        present = jax.local_devices()
        platform = present[0].platform
        if platform != "cpu" and (devices or 0) > len(present):
            raise InputError(f"{devices} devices were asked for, and there are {len(present)}. Ask for fewer.")
        precision = precision or ("float32" if platform == "tpu" else "float64")
        if precision not in PRECISIONS:
            raise unknown("precision", str(precision), PRECISIONS)
        if (platform, precision) == ("tpu", "float64"):
            raise InputError("A TPU has no float64. Use float32 there.")
        count = devices or (max(cores(), len(present)) if platform == "cpu" else len(present))
        return cls([present[lane % len(present)] for lane in range(count)], precision, batch_size)

    @classmethod
    def host(cls) -> Hardware:
        """One CPU thread in float64."""
        return cls(jax.local_devices(backend="cpu")[:1], "float64")

    @property
    def platform(self) -> str:
        return self.lanes[0].platform

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.precision)

    def block_size(self, footprint: int) -> int:
        """For replications that each hold this many numbers."""
        if self.batch_size is not None:
            if self.batch_size * footprint > _MOST_NUMBERS:
                raise InputError(
                    f"A batch of {self.batch_size:,} would not fit in memory. Give a smaller size, or none."
                )
            return self.batch_size
        return self.fitting(footprint)

    def fitting(self, footprint: int) -> int:
        fits = max(1, _NUMBERS_IN_A_BLOCK.get(self.platform, _ON_AN_ACCELERATOR) // footprint)
        return min(1 << (fits.bit_length() - 1), _LARGEST_BLOCK.get(self.platform, 1 << 20))

    @contextlib.contextmanager
    def working_on(self, device: Any) -> Iterator[None]:
        """JAX's settings are per thread, so each thread enters this for itself."""
        with jax.enable_x64(self.precision == "float64"), jax.default_device(device):
            yield

    def compile(self, function: Callable[..., Any], tuned: bool = True) -> Callable[..., Any]:
        """`tuned` code runs faster on a CPU, and takes longer to compile."""
        tuned = tuned and self.platform == "cpu"

        def traced(*arguments: Any) -> Any:
            with cpu.tuned(tuned):
                return function(*arguments)

        return jax.jit(traced, compiler_options=cpu.tuned_options() if tuned else None)
