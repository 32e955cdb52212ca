"""A study that keeps its tables between runs."""

import dataclasses
from pathlib import Path
from typing import Any

import jaxpower as jp
from jaxpower.language.studies import resolve
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.runner import Runner
from jaxpower.study.worker import Worker

WORKLOADS = ("records", "type2", "gibbs", "weighted")


class _KeepingRunner(Runner):
    """For a study of one condition. Its tables are fitted once, like its code, and count as start-up."""

    _kept: Worker | None = None

    def _worker(self, *arguments: Any) -> Worker:
        self._kept = self._kept or super()._worker(*arguments)
        return self._kept


class WarmStudy:
    """However few replications it is asked for, it takes the path of a large study."""

    def __init__(self, workload: str, hardware: Hardware, **keys: Any) -> None:
        study = jp.Study.from_file(Path(__file__).with_name("workloads") / f"{workload}.toml")
        self._runner = _KeepingRunner(resolve(dataclasses.replace(study, **keys)), hardware, {})

    def __call__(self, count: int) -> list[dict[str, Any]]:
        self._runner.design = dataclasses.replace(self._runner.design, replications=count)
        (finished,) = self._runner.run()
        return finished.rows
