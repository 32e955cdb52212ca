"""No finished work is lost, and nothing is overwritten."""

import errno
import json
import os
import shutil
import signal
import time
from pathlib import Path

import filelock
import pytest
from studies import QUICK, QUICK_FILE, assert_same, saved_count, start

import jaxpower as jp

STORED = Path(__file__).parent / "format_1"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def wait_for(happened, process):
    while not happened():
        assert process.poll() is None, process.communicate()[1]
        time.sleep(0.01)


def test_a_killed_run_resumes_to_the_uninterrupted_result(tmp_path):
    (tmp_path / "study.toml").write_text(QUICK_FILE)
    out, counts = tmp_path / "out", [0]

    def saved_more():
        return saved_count(out) > counts[-1]

    moments = [
        (signal.SIGKILL, (out / "checkpoint").exists),
        (signal.SIGKILL, saved_more),
        (signal.SIGTERM, saved_more),
    ]
    for number, happened in moments:
        with start("study", tmp_path / "study.toml", "--out", out, "--replications", 4e9, "--devices", 1) as process:
            try:
                wait_for(happened, process)
            finally:
                process.send_signal(number)
            message = process.communicate()[1]
        counts.append(saved_count(out))
    assert process.returncode == 128 + signal.SIGTERM
    assert "Run the same command to go on" in message
    assert counts[3] > counts[2] > 0
    total = counts[-1] + 1234
    assert_same(jp.run_study(QUICK, out=out, replications=total).rows, jp.run_study(QUICK, replications=total).rows)


@pytest.fixture
def folder(tmp_path):
    """What the first stored formats hold after the quick study."""
    return Path(shutil.copytree(STORED, tmp_path / "out"))


def test_stored_results_open_and_their_run_extends(folder):
    stored = jp.StudyResult.load(folder / "results.json").rows
    assert_same(stored, jp.run_study(QUICK).rows)
    extended = jp.run_study(STORED / "study.toml", out=folder, replications=9001)
    assert "Resumed from 5,000" in extended.notes[0]
    assert_same(extended.rows, jp.run_study(QUICK, replications=9001).rows)


def assert_refused(folder, message, study=QUICK, **options):
    before = contents(folder)
    with pytest.raises(jp.InputError, match=message):
        jp.run_study(study, out=folder, **options)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 4}, "seed"),
        ({"scheme": "complete(n=13)"}, "conditions"),
        ({"interval": "auto"}, "estimators"),
        ({"targets": "shape"}, "targets"),
        ({"replications": 10}, "already holds 5,000"),
    ],
)
def test_a_different_study_is_refused(folder, change, named):
    assert_refused(folder, named, QUICK | change)


def test_a_different_precision_is_refused(folder):
    assert_refused(folder, "precision", precision="float32")


@pytest.mark.parametrize("damage", [lambda text: text[:-20], lambda text: text.replace("5000", "5001"), lambda _: ""])
def test_a_damaged_checkpoint_is_refused(folder, damage):
    file = folder / "checkpoint" / "condition-00000.json"
    file.write_text(damage(file.read_text()))
    assert_refused(folder, "damaged")


def test_a_later_format_is_refused(folder):
    file = folder / "checkpoint" / "manifest.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format": 99}))
    assert_refused(folder, "Upgrade")


def test_a_second_run_in_the_folder_is_refused(folder):
    with filelock.FileLock(folder / ".lock"):
        assert_refused(folder, "Another run")


def test_a_full_disk_leaves_the_checkpoint_whole(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert_refused(folder, "No space left", replications=6000)
