"""`run_study`: from a study to its table."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
import platform
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import jax
import jaxlib
import numpy as np

import jaxpower
from jaxpower.api.host import on_the_host
from jaxpower.api.published import read_published, set_against
from jaxpower.api.results import StudyResult
from jaxpower.display.estimates_file import EstimatesWriter
from jaxpower.display.progress import Meter, say, showing_progress
from jaxpower.display.tables.measures import HEAVY_TAIL
from jaxpower.errors import InputError
from jaxpower.io.documents import FORMAT, ConditionSummary, StudyDocument
from jaxpower.language.studies import Study, keys_of, resolve, study_from_keys
from jaxpower.runtime import cluster
from jaxpower.runtime.activity import doing
from jaxpower.runtime.hardware import Hardware, describe, installed_accelerator
from jaxpower.study import identity
from jaxpower.study.checkpoint import Checkpoint
from jaxpower.study.design import Condition, Design
from jaxpower.study.measures import course_of, scheme_fields
from jaxpower.study.moments import Progress
from jaxpower.study.runner import Finished, Runner

StudyLike = Study | Mapping[str, Any] | str | os.PathLike[str]


def as_study(study: StudyLike, **overrides: Any) -> Study:
    if isinstance(study, str | os.PathLike):
        study = Study.from_file(study)
    elif isinstance(study, Mapping):
        study = study_from_keys(study)
    if not isinstance(study, Study):
        raise InputError(
            f"{str(study)[:60]} is not a study. Give a Study, a dictionary of its keys, or a TOML file's path."
        )
    return dataclasses.replace(study, **{key: value for key, value in overrides.items() if value is not None})


@on_the_host
def run_study(
    study: StudyLike,
    *,
    out: str | os.PathLike[str] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    devices: int | None = None,
    precision: str | None = None,
    against: str | os.PathLike[str] | None = None,
    save_estimates: bool = False,
    progress: bool = True,
) -> StudyResult:
    """Run a `Study`, a dictionary of its keys, or a TOML file.

    With `out`, that folder gets the results, a report and a checkpoint, and the same call resumes or extends the
    run. After `jax.distributed.initialize()`, every process makes the same call, and process 0 writes.

    >>> keys = {"model": "exponential", "truth": {"rate": 1}, "scheme": "complete(n=11)", "estimators": {"mle": {}}}
    >>> bias = next(row for row in run_study(keys, replications=2000, progress=False).rows if row["measure"] == "bias")
    >>> abs(bias["value"] - 1 / 10) < 4 * bias["mcse"]  # it is rate/(n − 1)
    True
    """
    began = time.perf_counter()
    study = as_study(study, replications=replications, seed=seed)
    design, hardware = resolve(study), Hardware.choose(devices, precision, batch_size)
    published = None if against is None else read_published(against)
    if save_estimates and (out is None or jax.process_count() > 1):
        raise InputError(
            "Estimates are saved by a single process, into the output folder. Give --out, and run on one host."
        )
    fingerprint = identity.fingerprint(design, hardware.precision) | {"saving of estimates": str(bool(save_estimates))}
    meter = Meter(design.replications * len(design.conditions))
    with contextlib.ExitStack() as stack:
        checkpoint = None
        if out is not None and cluster.is_leader():
            checkpoint = Checkpoint(Path(out).expanduser(), fingerprint, identity.traced_code(design))
        saved = _agree_on_start(stack, checkpoint, design, fingerprint)
        writer = None
        if save_estimates and checkpoint is not None:
            writer = EstimatesWriter(checkpoint.out / "estimates.csv", design, checkpoint.estimates_bytes)
        resumed = sum(each.done for each in saved.values())
        shown = progress and cluster.is_leader()
        stack.enter_context(showing_progress("Starting the study", shown, meter))
        finished = Runner(design, hardware, saved, checkpoint, writer, meter.add, functools.partial(say, shown)).run()
        document = _document(study, design, hardware, finished, resumed, time.perf_counter() - began)
        if checkpoint is not None and checkpoint.is_code_unchecked:
            document["notes"].append(
                "Another version of jaxpower or JAX began this run. Your own classes' source is as it was, but the "
                "globals and helpers that they use could not be compared."
            )
        result = StudyResult(document if published is None else set_against(document, published))
        if checkpoint is not None:
            with doing("writing the report"):
                result.save(checkpoint.out)
    return result


def _agree_on_start(
    stack: contextlib.ExitStack, checkpoint: Checkpoint | None, design: Design, fingerprint: dict[str, str]
) -> dict[int, Progress]:
    """Process 0 reads the checkpoint. Every process learns what it holds, or why it was refused."""
    saved, refusal = {}, None
    if checkpoint is not None:
        try:
            stack.enter_context(checkpoint.locked())
            saved = {str(place): each.to_json() for place, each in checkpoint.load().items()}
        except InputError as error:
            refusal = str(error)
    work = [fingerprint, design.replications, str(design.until)]
    messages = cluster.share({"saved": saved, "refusal": refusal, "work": work})
    if any(message["work"] != work for message in messages):
        raise InputError("The processes were given different studies. Give each the same file and options.")
    if messages[0]["refusal"]:
        raise InputError(messages[0]["refusal"])
    return {int(place): Progress.from_json(each) for place, each in messages[0]["saved"].items()}


def _notes(design: Design, hardware: Hardware, finished: list[Finished], resumed: int) -> list[str]:
    rows = [row for each in finished for row in each.rows]
    warnings, causes = {row["warning"] for row in rows}, {cause for row in rows for cause in row["failed_by_cause"]}
    short = sum(not each.precise_enough for each in finished)
    idle = hardware.platform == "cpu" and installed_accelerator()
    notes = {
        f"Resumed from {resumed:,} saved replications.": resumed,
        "Some replications failed. They are counted by cause, and `replay` rebuilds any of them.": causes,
        "Some replications had no interval: Wald's fails on a boundary, where profile works, and any may be too narrow "
        "for the floating type.": "no_interval" in causes,
        HEAVY_TAIL: "heavy_tail" in warnings,
        "float32 cannot resolve some rows. They are marked: run them in float64.": "precision" in warnings,
        f"{short} of the conditions reached {design.replications:,} replications before the wanted precision.": short,
        f"This ran on the CPU, though JAX's {idle} plugin is installed. If that was not meant, check JAX_PLATFORMS, "
        "that the device is present, and that the plugin's version is jaxlib's.": idle,
        "With no CPU in JAX_PLATFORMS, float32 could not be checked against float64. Add it, as in "
        "JAX_PLATFORMS=tpu,cpu.": Hardware.host().precision != "float64",
    }
    own = [note for each in design.estimators.values() for note in each.notes()]
    own += [
        f"{name} has no rows for {', '.join(str(each) for each in design.targets if each not in answered)}."
        for name, answered in design.answered.items()
    ]
    return [*(note for note, applies in notes.items() if applies), *dict.fromkeys(own)]


def _summary(design: Design, condition: Condition, progress: Progress) -> ConditionSummary:
    records = design.with_example(condition.scheme, lambda sample: bool(sample.facts.records))
    summary = {
        **scheme_fields(condition),
        "truth": dict(condition.truth),
        "size": condition.scheme.size,
        "records": records,
        "replications": progress.done,
        "first_failed": {name: tally.failed for name, tally in zip(design.estimators, progress.tallies, strict=True)},
        **course_of(progress, records),
    }
    return cast(ConditionSummary, summary)


def _document(
    study: Study, design: Design, hardware: Hardware, finished: list[Finished], resumed: int, seconds: float
) -> StudyDocument:
    conditions = [_summary(design, condition, progress) for condition, progress, *_ in finished]
    modules = {"jaxpower": jaxpower, "jax": jax, "jaxlib": jaxlib, "numpy": np}
    processes = f" in each of {jax.process_count()} processes" if jax.process_count() > 1 else ""
    return StudyDocument(
        format=FORMAT,
        rows=[row for each in finished for row in each.rows],  # type: ignore[misc]
        conditions=conditions,
        study=keys_of(study, design),
        versions={name: module.__version__ for name, module in modules.items()} | {"python": platform.python_version()},
        device=describe(hardware.lanes) + processes,
        precision=hardware.precision,
        seconds=seconds,
        notes=_notes(design, hardware, finished, resumed),
    )
