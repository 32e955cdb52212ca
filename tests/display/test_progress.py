import types

from jaxpower.display import progress


def test_plain_lines_give_a_rate_that_leaves_out_compilation(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: clock[0]))
    with progress.showing_progress(1000, True) as report:
        for seconds, computed in [(30, 100), (0.5, 100), (0, 0), (30, 100), (1.5, 300)]:
            clock[0] += seconds
            report(computed, 0)
    assert capsys.readouterr().err == "600 of 1,000 replications (60%), 200 a second, 0:00:02 left\n"
