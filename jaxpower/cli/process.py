"""The command line as a whole process: its streams, its signals and its end."""

import contextlib
import os
import signal
import socket
import sys
import threading
import time

# How long a command has to stop in good order. Every file is written whole or not at all, so nothing is harmed after.
_GRACE_SECONDS = 1.5


def _end(code: int) -> None:
    """At once. An ordinary exit would wait for the compiler's threads, and take JAX apart piece by piece."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    os._exit(code)


def _end_soon_after_a_signal() -> None:
    """Python's own handlers wait while the main thread is in compiled code, but its wake-up byte does not."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno())

    def watch() -> None:
        with receiver, sender:
            while (number := receiver.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
                pass
            time.sleep(_GRACE_SECONDS)
            os.write(2, b"\nStopped.\n")
            os._exit(128 + number)

    threading.Thread(target=watch, daemon=True).start()


def run() -> None:
    _end_soon_after_a_signal()
    try:
        from jaxpower.cli.main import main

        main()
    except KeyboardInterrupt:
        _end(128 + signal.SIGINT)
    except SystemExit as stop:
        if not isinstance(stop.code, int | None) or _is_in_a_cluster():
            raise
        _end(stop.code or 0)


def _is_in_a_cluster() -> bool:
    """Its processes must take leave of each other."""
    return "jax" in sys.modules and sys.modules["jax"].distributed.is_initialized()
