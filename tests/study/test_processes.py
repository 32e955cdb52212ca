"""Real processes, on an explicit loopback address."""

import contextlib
import json
import socket
import time

from studies import QUICK, QUICK_FILE, assert_same, saved_count, start

import jaxpower as jp


@contextlib.contextmanager
def two_processes(folder, replications):
    (folder / "study.toml").write_text(QUICK_FILE)
    with socket.create_server(("127.0.0.1", 0)) as free:
        cluster = ["--coordinator", f"127.0.0.1:{free.getsockname()[1]}", "--processes", 2]
    options = ["--out", folder / "out", "--replications", replications, "--format", "json", "--devices", 1]
    processes = [start("study", folder / "study.toml", *options, *cluster, "--process-id", i) for i in (0, 1)]
    try:
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def test_two_processes_give_the_result_of_one(tmp_path):
    with two_processes(tmp_path, 50_001) as processes:
        (printed, message), (silent, _) = (process.communicate(timeout=300) for process in processes)
        assert [process.returncode for process in processes] == [0, 0], message
    assert silent == ""
    assert_same(json.loads(printed)["rows"], jp.run_study(QUICK, replications=50_001).rows)


def test_when_a_process_dies_the_other_stops_and_the_run_resumes(tmp_path):
    with two_processes(tmp_path, 4e9) as (leader, other):
        while not saved_count(tmp_path / "out"):
            assert leader.poll() is None, leader.communicate()[1]
            time.sleep(0.01)
        other.kill()
        assert "Another process of this study stopped" in leader.communicate(timeout=300)[1]
        assert leader.returncode == 1
    total = saved_count(tmp_path / "out") + 99
    resumed = jp.run_study(QUICK, out=tmp_path / "out", replications=total)
    assert_same(resumed.rows, jp.run_study(QUICK, replications=total).rows)
