"""A study that keeps its compiled code between runs."""

import dataclasses
from pathlib import Path
from typing import Any

import jaxpower as jp
from jaxpower.language.studies import resolve
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.design import Condition
from jaxpower.study.runner import Runner
from jaxpower.study.worker import Worker

WORKLOADS = ("records", "type2", "gibbs", "weighted")


class _KeepingRunner(Runner):
    """For a study of one condition. Its tables are fitted once, like its code, and count as start-up."""

    def _worker(self, condition: Condition, hardware: Hardware) -> Worker:
        kept = vars(self).setdefault("_workers", {})
        if hardware.precision not in kept:
            kept[hardware.precision] = super()._worker(condition, hardware)
        return kept[hardware.precision]


class WarmStudy:
    """`run_study` compiles on every call, and the noise in that would swamp a timing. So this keeps its runner."""

    def __init__(self, workload: str, hardware: Hardware, **keys: Any) -> None:
        study = jp.Study.from_file(Path(__file__).with_name("workloads") / f"{workload}.toml")
        self._runner = _KeepingRunner(resolve(dataclasses.replace(study, **keys)), hardware, {})

    def __call__(self, count: int) -> list[dict[str, Any]]:
        self._runner.design = dataclasses.replace(self._runner.design, replications=count)
        (finished,) = self._runner.run()
        return finished.rows
