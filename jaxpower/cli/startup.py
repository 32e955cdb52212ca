"""The JAX settings that the command line makes for its own process. The library makes none."""

import atexit
import gc
import os
import warnings
from pathlib import Path

from jaxpower import limits
from jaxpower.errors import InputError

_CACHE_BYTES = 500_000_000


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


def start_jax(no_cache: bool, devices: int | None = None) -> None:
    # Importing and tracing make millions of lasting objects, which the collector would scan again and again.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)

    import jax

    from jaxpower.runtime import programs

    folder = None if no_cache or os.environ.get("JAXPOWER_NO_CACHE") else _cache_folder()
    if folder is None:
        jax.config.update("jax_enable_compilation_cache", False)
    else:
        jax.config.update("jax_compilation_cache_dir", str(folder / "xla"))
        programs.keep_in(folder / "programs")
        jax.config.update("jax_compilation_cache_max_size", _CACHE_BYTES)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
        # A cache that cannot be read or written only costs time.
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if devices is not None:
        if not 1 <= devices <= limits.DEVICES:
            raise InputError(f"--devices is {devices}. Give a number from 1 to {limits.DEVICES:,}.")
        jax.config.update("jax_num_cpu_devices", devices)
