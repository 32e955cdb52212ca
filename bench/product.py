"""A study that keeps its compiled code between runs."""

import dataclasses
from pathlib import Path
from typing import Any

import jaxpower as jp
from jaxpower.api.study_spec import resolve
from jaxpower.study.hardware import Hardware
from jaxpower.study.runner import Runner

WORKLOADS = ("records", "type2", "gibbs", "weighted")


class WarmStudy:
    """`run_study` compiles on every call, and the noise in that would swamp a timing. So this keeps its runner."""

    def __init__(self, workload: str, hardware: Hardware, **keys: Any) -> None:
        study = jp.Study.from_file(Path(__file__).with_name("workloads") / f"{workload}.toml")
        self._runner = Runner(resolve(dataclasses.replace(study, **keys)), hardware, {})

    def __call__(self, count: int) -> list[dict[str, Any]]:
        self._runner.design = dataclasses.replace(self._runner.design, replications=count)
        (finished,) = self._runner.run()
        return finished.rows
