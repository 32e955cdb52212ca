import time
import types

from jaxpower.display import progress
from jaxpower.runtime.activity import doing


def test_the_rate_leaves_out_compilation(monkeypatch):
    clock, meter = [0.0], progress.Meter(1000)
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: clock[0]))
    for seconds, computed in [(30, 100), (0.5, 100), (0, 0), (30, 100), (1.5, 300)]:
        clock[0] += seconds
        meter.add(computed, 0)
    assert str(meter) == "600 of 1,000 replications (60%), 200 a second, 0:00:02 left"


def test_a_long_wait_says_what_is_being_done_and_a_short_one_nothing(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 1000)
    with progress.showing_progress("Fitting"):
        pass
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    said = ""
    with doing("compiling bayes"), progress.showing_progress("Fitting"):
        while not said.endswith("\n"):
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert said.startswith("Fitting: compiling bayes (")
