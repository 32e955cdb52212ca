"""Peak memory and the float32 gap, from whole commands. It takes about three minutes, on Linux."""

import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.commands import WORKLOADS, Ran, run
from bench.markdown import table

_FLOAT32_RUNS = {"records": 10_000_000, "type2": 10_000_000, "gibbs": 1_000_000, "weighted": 1_000_000}


def _commands(folder: Path) -> Iterator[tuple[str, Ran]]:
    yield "`--help`", min(run("--help") for _ in range(3))
    yield "`demo`, first run", run("demo")
    for count in (1_000_000, 30_000_000):
        options = "--replications", count, "--no-cache", "--out", folder / str(count)
        yield f"records, {count:,} replications, no cache", run("study", WORKLOADS / "records.toml", *options)
    for n in (1_000, 10_000):
        (folder / "long.toml").write_text((WORKLOADS / "weighted.toml").read_text().replace("n=100", f"n={n}"))
        yield (
            f"weighted at n = {n:,}, 10,000 replications",
            run("study", folder / "long.toml", "--replications", 10_000),
        )


def _float32_row(name: str, count: int) -> list[str]:
    options = WORKLOADS / f"{name}.toml", "--replications", count, "--format", "json", "--precision"
    runs = [run("study", *options, precision) for precision in ("float32", "float64")]
    pairs = zip(*(json.loads(each.printed)["rows"] for each in runs), strict=True)
    gap = max(abs(single["value"] - double["value"]) / double["mcse"] for single, double in pairs)
    return [name, f"{count:,}", f"{gap:.3f}", f"{runs[1].megabytes:.0f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        rows = [[name, f"{ran.seconds:.2f}", f"{ran.megabytes:.0f}"] for name, ran in _commands(Path(folder))]
        print(table(["Command", "Seconds", "Peak MB"], rows), end="\n\n", flush=True)
        header = ["Workload", "Replications", "Largest float32 gap, in MCSE", "Peak MB in float64"]
        print(table(header, [_float32_row(*each) for each in _FLOAT32_RUNS.items()]))


if __name__ == "__main__":
    main()
