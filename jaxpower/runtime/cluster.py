"""Several processes on `jax.distributed`. They exchange small JSON messages, and nothing else."""

import json
import os
from typing import Any

import jax
import numpy as np

from jaxpower.errors import InputError, ProcessLost

_HEARTBEAT_SECONDS = 30
_JOIN_SECONDS = 300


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
    try:
        jax.distributed.initialize(coordinator, processes, process_id, **explicit, **timeouts)  # type: ignore[arg-type]
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot join the other processes: {str(error).splitlines()[0]} Start under Slurm, MPI or on a TPU pod, or "
            "give --coordinator, --processes and --process-id."
        ) from None
    _connect()


def _connect() -> None:
    """The first exchange between CPUs prints a greeting, which must not get among the results."""
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        share(None)
    finally:
        os.dup2(results, 1)
        os.close(results)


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
