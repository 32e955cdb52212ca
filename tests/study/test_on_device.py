"""A CPU is given an accelerator's sizes and paths, and what a study asks of it is counted."""

import subprocess
import sys

import pytest
from studies import QUICK, assert_same

import jaxpower as jp
from bench.accelerator import as_an_accelerator, counting, run
from jaxpower.cli import benchmark
from jaxpower.language.studies import resolve, study_from_keys
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.runner import Runner

PAIRED = {
    "model": "exponential",
    "truth": {"rate": 1},
    "scheme": "type1(n=3,time=0.5)",
    "interval": "none",
    "replications": 3000,
    "baseline": "mle",
    "estimators": {"mle": {"interval": "wald"}, "bayes": {"prior": "gamma(2,1)", "loss": ["squared", "linex(1)"]}},
}


def finished(keys, hardware):
    return Runner(resolve(study_from_keys(keys)), hardware, {}).run()[0]


def test_samples_and_estimates_stay_on_the_device_and_few_are_wasted():
    with counting() as counts:
        found = finished(PAIRED, as_an_accelerator(batch_size=1024))
    usual = finished(PAIRED, Hardware.host())
    assert_same(found.rows, usual.rows)
    failed = [tally.failed for tally in found.progress.tallies]
    assert failed == [tally.failed for tally in usual.progress.tallies]
    assert len(failed[0]) == 10
    assert counts.simulated == 3072
    # Less than one float for each replication goes either way.
    assert max(counts.sent, counts.returned) < 8 * 3000


def test_hard_samples_go_in_dense_batches():
    keys = benchmark.STUDIES["Lomax, MLE"] | {"replications": 400, "scheme": "complete(n=12)", "interval": "none"}
    (rows, counts), (usual, on_the_host) = (run(keys, each) for each in (as_an_accelerator(), Hardware.host()))
    assert_same(rows, usual, 1e-3)
    assert counts.calls.total() < 10 < 100 < on_the_host.calls.total()
    assert counts.simulated <= 1.1 * 400


def test_a_table_is_summed_by_the_kernel_in_one_block(as_if_large):
    keys = benchmark.STUDIES["Records, Bayes"] | {"replications": 5000}
    usual = jp.run_study(keys).rows
    as_if_large()
    rows, counts = run(keys, as_an_accelerator())
    assert_same(rows, usual, 1e-3)
    assert counts.calls["the tuned kernel"] == 2  # the pilot, and the one block


def test_a_bootstrap_comes_to_the_host_beside_what_stays():
    estimators = {"plain": {"interval": "none"}, "boot": {"interval": "bootstrap_p(39)"}}
    keys = PAIRED | {"scheme": "complete(n=5)", "replications": 30, "baseline": "plain", "estimators": estimators}
    assert_same(run(keys, as_an_accelerator())[0], jp.run_study(keys).rows)


def test_four_devices_trace_once():
    script = (
        "import jax; jax.config.update('jax_num_cpu_devices', 4)\n"
        "from bench.accelerator import as_an_accelerator, run\n"
        f"rows, counts = run({QUICK}, as_an_accelerator())\n"
        "print(rows[0]['value'], counts.simulated, *counts.traces.values())"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    mean, simulated, *traces = map(float, printed.split())
    assert mean == pytest.approx(jp.run_study(QUICK).rows[0]["value"], rel=1e-12)
    assert simulated <= 1.1 * QUICK["replications"]
    assert traces == [1] * 4


def test_the_benchmark_reports_agreement_and_notices_a_wrong_device(monkeypatch):
    monkeypatch.setattr(benchmark, "STUDIES", {"Quick": QUICK})
    text, agrees = benchmark.report(as_an_accelerator())
    assert agrees
    assert "| Quick | 5,000 |" in text
    rows = jp.run_study(QUICK).rows
    assert benchmark.largest_gap(rows, [each | {"value": each["value"] + 3 * each["mcse"]} for each in rows]) > 2.9
    with pytest.raises(jp.InputError, match="Change runtime type"):
        benchmark.report(Hardware.choose())
