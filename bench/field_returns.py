"""The time and memory of `jaxpower fit` on long sheets of field returns: `python -m bench.field_returns [ROWS ...]`.

Each fit is a new process with no compilation cache. Ages in whole days repeat, and equal rows are merged. Ages in
hours with decimals hardly do, which is the worst case.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SHAPE, SCALE = 1.5, 3000.0
_BLOCK = 50_000
LAYOUTS = {
    "whole days": ("serial,site,days,mode", ["--censored-when", "mode="]),
    "distinct hours": ("serial,site,hours,status", []),
    "inspected, late entry": (
        "serial,entry,from,to",
        ["--entry-column", "entry", "--lower-column", "from", "--upper-column", "to"],
    ),
}


def _lines(layout: str, first: int, rows: int, random: np.random.Generator) -> list[str]:
    entry = 30 * random.integers(0, 12, rows) if "entry" in layout else np.zeros(rows, int)
    life = SCALE * ((entry / SCALE) ** SHAPE + random.exponential(size=rows)) ** (1 / SHAPE)
    end = entry + 30 * random.integers(1, 60, rows) if "entry" in layout else random.uniform(30, 1800, rows)
    failed, age = life <= end, np.minimum(life, end)
    if layout == "whole days":
        cells = [f"Leeds,{np.ceil(t):.0f},{'seal' if f else ''}" for t, f in zip(age, failed, strict=True)]
    elif layout == "distinct hours":
        cells = [f"Leeds,{t + 1e-4:.4f},{'failed' if f else 'running'}" for t, f in zip(age, failed, strict=True)]
    else:
        last = (age // 30 * 30).astype(int)
        cells = [f"{e},{t},{t + 30 if f else ''}" for e, t, f in zip(entry, last, failed, strict=True)]
    return [f"SN{first + i:08d},{row}\n" for i, row in enumerate(cells)]


def write(path: Path, layout: str, rows: int) -> None:
    """In blocks, since a child's peak memory counts its parent's."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(LAYOUTS[layout][0] + "\n")
        for first in range(0, rows, _BLOCK):
            file.writelines(_lines(layout, first, min(_BLOCK, rows - first), random))


def measure(path: Path, layout: str) -> str:
    command = [sys.executable, "-m", "jaxpower", "fit", str(path), "--model", "weibull", *LAYOUTS[layout][1]]
    start = time.perf_counter()
    with subprocess.Popen([*command, "--format", "json", "--no-cache"], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    seconds, megabytes = time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    shape, scale = (row["estimate"] for row in json.loads(output)["estimates"])
    return f"{seconds:.1f} | {usage.ru_utime + usage.ru_stime:.1f} | {megabytes:.0f} | {shape:.3f} | {scale:.0f}"


def main(sizes: list[int]) -> None:
    table = [f"| Sheet | Rows | Seconds | CPU seconds | MB | shape ({SHAPE}) | scale ({SCALE:.0f}) |", "|---" * 7 + "|"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "returns.csv"
        for layout in LAYOUTS:
            for rows in sizes:
                write(path, layout, rows)
                table.append(f"| {layout} | {rows:,} | {measure(path, layout)} |")
    print("\n".join(table))


if __name__ == "__main__":
    main([int(rows) for rows in sys.argv[1:]] or [250_000, 500_000, 1_000_000])
