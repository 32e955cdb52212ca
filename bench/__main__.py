"""Time the four workloads beside their peers, on whatever device JAX finds. It takes about five minutes."""

import argparse
from pathlib import Path

from bench import report
from bench.contest import contest
from bench.floors import unit_costs
from bench.peers import everyday_peers, tuned_peers
from bench.product import WORKLOADS, WarmStudy
from bench.timing import Pace
from jaxpower.runtime.hardware import Hardware

_SHORT_RUN = {"records": 20_000, "type2": 8_000, "gibbs": 500, "weighted": 1_000}
# The workloads that are also run at other sample sizes: each one's own size, and its scheme.
_RESIZED = {"type2": (20, "type2(n={n},r={half})"), "weighted": (100, "complete(n={n})")}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("results"), help="for the table and plot")
    parser.add_argument("--workload", action="append", choices=WORKLOADS, help="only this one; repeatable")
    parser.add_argument("--quick", action="store_true", help="only see that it works; the figures mean nothing")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    hardware = Hardware.choose()
    pace, brief = (Pace(0.03, 0), Pace(0.03, 0)) if options.quick else (Pace(1.0, 1), Pace(0.5, 1))

    workloads, sizes = {}, {}
    for name in options.workload or WORKLOADS:
        least = _SHORT_RUN[name] // (10 if options.quick else 1)
        peers = tuned_peers(name) | everyday_peers(name)
        workloads[name] = contest(name, WarmStudy(name, hardware), peers, least, pace)
        if name in _RESIZED:
            own, scheme = _RESIZED[name]
            sizes[name] = {own: workloads[name]}
            for n in (1_000,) if options.quick else (1_000, 3_000, 10_000):
                study = WarmStudy(name, hardware, scheme=scheme.format(n=n, half=n // 2))
                peers = tuned_peers(name, n=n) if name == "weighted" else {}
                sizes[name][n] = contest(f"{name} at n = {n:,}", study, peers, max(least * own // n, 16), brief)

    results = report.Results(hardware, workloads, sizes, unit_costs(hardware, brief))
    title = "# A smoke run: these figures mean nothing" if options.quick else "# Benchmark"
    text = f"{title}\n\n{report.to_markdown(results)}"
    (options.out / "bench.md").write_text(text, encoding="utf-8")
    report.plot(results, options.out / "bench.png")
    print(text, end="")


if __name__ == "__main__":
    main()
