"""Several processes on `jax.distributed`. They exchange small JSON messages, and nothing else."""

import json
import os
import platform
from typing import Any

import jax
import numpy as np

from jaxpower.errors import InputError, ProcessLost

_HEARTBEAT_SECONDS = 30
_JOIN_SECONDS = 300
_CHOICES_OF_GPUS = ("CUDA_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "JAX_LOCAL_DEVICE_IDS")


def join(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    """Join a cluster, before any other use of JAX. With no arguments, Slurm, MPI or a TPU pod is detected."""
    timeouts = {"heartbeat_timeout_seconds": _HEARTBEAT_SECONDS, "initialization_timeout": _JOIN_SECONDS}
    explicit: dict[str, Any] = {}
    if (coordinator, processes, process_id) != (None, None, None):
        if coordinator is None or processes is None or process_id is None:
            raise InputError("--coordinator, --processes and --process-id go together. Give all three.")
        host, _, port = coordinator.rpartition(":")
        if not (host and port.isascii() and port.isdigit() and 0 < int(port) < 65536):
            raise InputError(f"The coordinator is {coordinator!r}. Write it as HOST:PORT, such as 127.0.0.1:8476.")
        if not 0 <= process_id < processes:
            raise InputError(f"The process id is {process_id}. Give one from 0 to {max(processes - 1, 0)}.")
        # Left to itself, the coordinator would listen on every interface, and JAX would probe for a cluster.
        explicit = {"coordinator_bind_address": coordinator, "cluster_detection_method": "deactivate"}
        if processes > 1 and _is_this_machine(host) and not _chosen_gpus():
            # Each would otherwise take every GPU, and most of its memory.
            explicit["local_device_ids"] = [process_id]
    try:
        jax.distributed.initialize(coordinator, processes, process_id, **explicit, **timeouts)  # type: ignore[arg-type]
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot join the other processes: {str(error).splitlines()[0]} Start under Slurm, MPI or on a TPU pod, or "
            "give --coordinator, --processes and --process-id."
        ) from None
    _connect()


def _is_this_machine(host: str) -> bool:
    """If so, every process is here."""
    return host in ("localhost", "[::1]") or host.startswith("127.")


def _chosen_gpus() -> dict[str, str]:
    return {name: os.environ[name] for name in _CHOICES_OF_GPUS if name in os.environ}


def _gpus_taken() -> list[str]:
    """Names that two processes share only if they hold one GPU."""
    try:
        devices = jax.local_devices()
    except RuntimeError as error:
        raise InputError(
            f"This process found no device: {str(error).splitlines()[0]} Start at most one process for each GPU."
        ) from None
    numbering = {name: value for name, value in _chosen_gpus().items() if name != "JAX_LOCAL_DEVICE_IDS"}
    return [f"{platform.node()} {numbering} {each.local_hardware_id}" for each in devices if each.platform == "gpu"]


def _connect() -> None:
    """The first exchange between CPUs prints a greeting, which must not get among the results."""
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        taken = [gpu for own in share(_gpus_taken()) for gpu in own]
    finally:
        os.dup2(results, 1)
        os.close(results)
    if len(set(taken)) < len(taken):
        raise InputError(
            "Two processes on one machine have taken the same GPU. Start one process there, which uses them all, or "
            "give each its own, as in JAX_LOCAL_DEVICE_IDS=0."
        )


def is_leader() -> bool:
    return jax.process_index() == 0


def share(message: Any) -> list[Any]:
    """Every process's message, in order."""
    if jax.process_count() == 1:
        return [message]
    from jax.experimental import multihost_utils

    data = json.dumps(message).encode()
    try:
        longest = int(multihost_utils.process_allgather(np.int32(len(data))).max())
        # A few fixed lengths, since each new one is compiled.
        padded = data.ljust(max(1 << 14, 1 << longest.bit_length()))
        return [json.loads(row.tobytes()) for row in multihost_utils.process_allgather(np.frombuffer(padded, np.uint8))]
    except (RuntimeError, ValueError):
        raise ProcessLost("Another process of this study stopped or cannot be reached.") from None
