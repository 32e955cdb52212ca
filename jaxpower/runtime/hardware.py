"""Where a study runs, and how large its blocks are there."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib.util
import os
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError, unknown

PRECISIONS = ("float32", "float64")
# A CPU block should fit a core's cache. An accelerator's should fill the device.
_NUMBERS_ON_A_CPU = 1 << 17
_NUMBERS_ON_AN_ACCELERATOR = 1 << 26
_LARGEST_ON_AN_ACCELERATOR = 1 << 20
_MOST_NUMBERS = 1 << 31
_CASES_TO_A_HARD_ONE = 16
# A footprint counts a program's largest arrays. It holds several times that, and its last rungs many times.
_BYTES_FOR_A_NUMBER = 256
_MORE_FOR_A_HARD_CASE = 8
_PLUGINS = {
    **dict.fromkeys(("jax_cuda12_plugin", "jax_cuda13_plugin"), "CUDA"),
    **dict.fromkeys(("jax_rocm60_plugin", "jax_rocm7_plugin", "jax_rocm10_plugin"), "ROCm"),
    "jax_oneapi_plugin": "oneAPI",
    "libtpu": "TPU",
}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def installed_accelerator() -> str | None:
    """The kind whose JAX plugin is installed, whether or not it works."""
    return next((kind for module, kind in _PLUGINS.items() if importlib.util.find_spec(module)), None)


def describe(devices: list[Any]) -> str:
    distinct = set(devices)
    name = "cpu" if devices[0].platform == "cpu" else f"{devices[0].platform} ({devices[0].device_kind})"
    return name if len(distinct) == 1 else f"{len(distinct)} × {name}"


def block_for(platform: str, footprint: int, needed: int, most_on_a_cpu: int) -> int:
    if platform == "cpu":
        fits, most = _NUMBERS_ON_A_CPU // footprint, most_on_a_cpu
    else:
        fits = _NUMBERS_ON_AN_ACCELERATOR // footprint
        most = min(_LARGEST_ON_AN_ACCELERATOR, 1 << (needed - 1).bit_length())
    return min(1 << (max(fits, 1).bit_length() - 1), most)


def _evenly(needed: int, most: int) -> int:
    """The size of equal blocks that leave little over. It has five binary digits, so that like studies share it."""
    blocks = -(-needed // most)
    size = -(-needed // blocks)
    step = 1 << max(0, size.bit_length() - 5)
    return min(-(-size // step) * step, most)


@dataclasses.dataclass(frozen=True)
class Hardware:
    lanes: list[Any]  # the device that each thread feeds
    precision: str
    batch_size: int | None = None
    accelerated: bool = False  # whether it has an accelerator's sizes and paths, which a test may give to a CPU
    memory: int = _NUMBERS_ON_AN_ACCELERATOR * _BYTES_FOR_A_NUMBER  # of its smallest device, in bytes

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
        lanes = [present[lane % len(present)] for lane in range(count)]
        known = [(device.memory_stats() or {}).get("bytes_limit") for device in lanes]
        return cls(lanes, precision, batch_size, platform != "cpu", min(filter(None, known), default=cls.memory))

    @classmethod
    def host(cls) -> Hardware:
        """One CPU thread in float64. Where JAX_PLATFORMS leaves out the CPU, the first device at its widest."""
        try:
            device = jax.local_devices(backend="cpu")[0]
        except RuntimeError:
            device = jax.local_devices()[0]
        return cls([device], "float32" if device.platform == "tpu" else "float64", None, device.platform != "cpu")

    @property
    def platform(self) -> str:
        return self.lanes[0].platform

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.precision)

    def block_size(self, footprint: int, needed: int, most_on_a_cpu: int = 4096) -> int:
        """The user's choice, or else `fitting`."""
        if self.batch_size is None:
            return self.fitting(footprint, needed, most_on_a_cpu)
        if self.batch_size * footprint > _MOST_NUMBERS:
            raise InputError(f"A batch of {self.batch_size:,} would not fit in memory. Give a smaller size, or none.")
        return self.batch_size

    def fitting(self, footprint: int, needed: int, most_on_a_cpu: int = 4096) -> int:
        """For replications that each hold this many numbers, where a device has `needed` of them to do at a time.

        A CPU's blocks are small anyway, and ignoring `needed` lets studies of all sizes share their programs.
        """
        if not self.accelerated:
            return block_for("cpu", footprint, needed, most_on_a_cpu)
        return _evenly(needed, max(1, min(self.memory // _BYTES_FOR_A_NUMBER // footprint, _LARGEST_ON_AN_ACCELERATOR)))

    def at_most(self, size: int) -> int:
        """For a batch of a small, fixed size, which the user's choice may only shrink."""
        return min(size, self.batch_size or size)

    def for_hard_cases(self, footprint: int, batch: int) -> int:
        """For the few that a `batch` leaves over. A CPU takes them singly: a batch waits for its slowest member."""
        if not self.accelerated:
            return 1
        return self.at_most(self.fitting(_MORE_FOR_A_HARD_CASE * footprint, -(-batch // _CASES_TO_A_HARD_ONE)))

    def in_precision(self, tree: Any) -> Any:
        def cast(x: Any) -> Any:
            is_float = isinstance(x, float) or (isinstance(x, np.ndarray) and x.dtype.kind == "f")
            return np.asarray(x, self.dtype) if is_float else x

        return jax.tree.map(cast, tree)

    @contextlib.contextmanager
    def working(self, device: Any = None) -> Iterator[None]:
        """JAX's settings are per thread, so each thread enters this for itself."""
        with jax.enable_x64(self.precision == "float64"), jax.default_device(device or self.lanes[0]):
            yield
