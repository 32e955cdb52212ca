"""The settings that the command line makes for its own process. The library makes none."""

import ctypes
import gc
import os
import platform
import warnings
from pathlib import Path

from jaxpower import limits
from jaxpower.errors import InputError

_CACHE_BYTES = 500_000_000
# Unrolling is a quarter of LLVM's time. Four vectors at once hide the latency of `exp` and `log`, which it does not.
_LOOPS = "--xla_backend_extra_options=xla_cpu_disable_loop_unrolling,-force-vector-interleave=4"


def _cache_folder() -> Path | None:
    """Whoever can write to the cache can run code, so it must be the user's own."""
    import platformdirs

    folder = Path(platformdirs.user_cache_dir("jaxpower"))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared or not os.access(folder, os.W_OK) else folder


def keep_freed_memory() -> None:
    """XLA frees its scratch space after each call, and glibc would hand it back to the system, page by page."""
    if platform.libc_ver()[0] == "glibc":
        library, trim_threshold, mmap_threshold = ctypes.CDLL(None), -1, -3
        library.mallopt(trim_threshold, 1 << 27)
        library.mallopt(mmap_threshold, 1 << 25)


def start_jax(no_cache: bool, devices: int | None = None) -> None:
    # Importing and tracing make millions of lasting objects, which the collector would scan again and again.
    gc.set_threshold(500_000)
    keep_freed_memory()

    import jax

    from jaxpower.runtime import hardware, store

    if not hardware.installed_accelerator():
        # XLA takes these for a whole process or not at all.
        os.environ.setdefault("XLA_FLAGS", _LOOPS)
    # Nobody reads the source locations of a compiled program, and finding them is a fifth of tracing.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    folder = None if no_cache or os.environ.get("JAXPOWER_NO_CACHE") else _cache_folder()
    store.keep_in(folder and folder / "programs")
    if folder and hardware.installed_accelerator():
        # Our store holds CPU programs alone.
        jax.config.update("jax_compilation_cache_dir", str(folder / "xla"))
        jax.config.update("jax_compilation_cache_max_size", _CACHE_BYTES)
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    else:
        jax.config.update("jax_enable_compilation_cache", False)
    if devices is not None:
        if not 1 <= devices <= limits.DEVICES:
            raise InputError(f"--devices is {devices}. Give a number from 1 to {limits.DEVICES:,}.")
        jax.config.update("jax_num_cpu_devices", devices)
