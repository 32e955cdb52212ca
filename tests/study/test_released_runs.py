"""Runs that release 7a93b01 stored, with the rows that it gave on extending them."""

import json
import shutil
from pathlib import Path

import pytest

import jaxpower as jp


@pytest.mark.parametrize("stored", sorted((Path(__file__).parent / "released").iterdir()), ids=lambda path: path.name)
def test_it_resumes_and_extends_to_the_same_numbers(stored, tmp_path):
    shutil.copytree(stored / "checkpoint", tmp_path / "checkpoint")
    then, study = (
        json.loads((stored / "extended.json").read_text()),
        jp.Study.from_file(stored / "study.toml", allow_code=True),
    )
    result = jp.run_study(study, out=tmp_path, replications=then["replications"])
    assert result.notes[0].startswith("Resumed")
    assert {each["observed"] for each in result.conditions} == {None}
    for now, wanted in zip(result.rows, then["rows"], strict=True):
        assert now["value"] == pytest.approx(wanted["value"], rel=0, abs=1e-4 * wanted["mcse"])
        assert {key: now[key] for key in wanted} | {"value": 0, "mcse": 0} == wanted | {"value": 0, "mcse": 0}
