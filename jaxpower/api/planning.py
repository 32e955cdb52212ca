"""`plan`: life tests, judged before they are run."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.api.common import in_float64, number
from jaxpower.api.host import on_the_host
from jaxpower.api.results import PlanResult
from jaxpower.display.plots import check_figure_path
from jaxpower.display.progress import showing_progress
from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import check_level
from jaxpower.inference.targets.base import Target
from jaxpower.io.documents import FORMAT, PlanDocument, PlanRow, Requirement
from jaxpower.language import plans
from jaxpower.language.models import label_of
from jaxpower.language.numbers import read_number, read_seed, whole_number
from jaxpower.language.several import Arrangement
from jaxpower.planning.choosing import best_removals, changed, least_size, undetermined
from jaxpower.planning.demonstrating import Demonstration
from jaxpower.planning.judging import Choice, Judge, Judged
from jaxpower.planning.sharing import LISTED
from jaxpower.planning.splitting import Splits
from jaxpower.runtime.hardware import describe
from jaxpower.sampling.schemes.at import tests_in

_FEW_FAILURES = 20
_LIKELY = 0.05


@on_the_host
def plan(
    model: Any,
    *,
    scheme: Any,
    truth: Mapping[str, float] | None = None,
    fix: Mapping[str, float] | None = None,
    link: Any = None,
    group: str | None = None,
    modes: Any = None,
    common: Any = None,
    model_for: Any = None,
    target: Any = None,
    criterion: str | None = None,
    relative_se: float | None = None,
    units: int | None = None,
    demonstrate: Any = None,
    failures: int | None = None,
    level: float | None = None,
    seed: int = 0,
    plot: str | os.PathLike[str] | None = None,
    study: str | os.PathLike[str] | None = None,
) -> PlanResult:
    """Judge tests by their expected information at the planning values, `truth`. It chooses what a scheme leaves out.

    `scheme` is one or a list. `progressive(n=,m=)` asks for the best removals. With `relative_se`, a scheme with no n,
    r or time asks for the least at which the target's SE is that share of its value. With `demonstrate`, such as
    "reliability(1000)=0.9", `type1` asks for the least n or time at which so many `failures` (0) show that at the
    `level` (0.95). The `criterion` is "d" or "a", the determinant or the trace of the inverse information, or the
    target's "variance". `plot` and `study` are files to write.

    `link`, `group`, `modes`, `common` and `model_for` are as in a study. A sum of tests that leave out their n asks for
    the best split of the `units`.

    >>> found = plan("exponential", truth={"rate": 1}, scheme="complete", target="mean", relative_se=0.15)
    >>> found.plans[0]["n"]
    45
    """
    if plot is not None:
        check_figure_path(plot)
    arrangement = Arrangement(group, modes, common, link, model_for)
    known, schemes = plans.read_planned_model(model, fix, arrangement, plans.read_schemes(scheme))
    values = None if demonstrate is not None and not truth else plans.read_truth(truth, known, schemes[0])
    wanted = None if target is None else plans.read_planned_target(target, known)
    with showing_progress("Planning"), in_float64() as device:
        if demonstrate is None:
            plans.refuse_unused("--demonstrate", failures=failures, level=level)
            judge = Judge(known, values or {}, wanted, plans.read_criterion(criterion, wanted), read_seed(seed))
            share = None if relative_se is None else plans.read_share(relative_se, judge.value)
            count = None if units is None else whole_number("The number of units", units, 1, limits.UNITS)
            choices = [_choose(judge, each, share, count) for each in schemes]
            aim: dict[str, Any] = {
                "criterion": judge.criterion.kind,
                "value": number(judge.value),
                "relative_se": share,
            }
        else:
            unused = {"target": target, "criterion": criterion, "relative_se": relative_se, "units": units}
            plans.refuse_unused("no --demonstrate", **unused)
            wanted, required = plans.read_requirement(demonstrate, known)
            requirement = _requirement(wanted, required, failures, level)
            test = Demonstration(known, wanted, required, requirement["failures"], requirement["level"])
            choices = [_at_truth(test, test.choose(each), values) for each in schemes]
            aim = {"criterion": None, "value": None, "relative_se": None, "demonstrate": requirement}
        listed = _ranked(choices, by_size=demonstrate is not None or relative_se is not None)
        document = PlanDocument(
            format=FORMAT,
            model=label_of(model, known),
            truth=values or {},
            fixed=dict(known.fixed),
            target=None if wanted is None else str(wanted),
            **aim,  # type: ignore[typeddict-item]
            plans=list(map(_row, listed)),
            tried=sum(each.tried for each in choices),
            exhaustive=all(each.exhaustive for each in choices),
            device=describe([device]),
            precision="float64",
            notes=[] if demonstrate is not None else _notes(listed, choices),
        )
    if keys := arrangement.as_keys():
        document["arrangement"] = keys

    def others() -> list[list[PlanRow]]:
        with in_float64():
            return [list(map(_row, each.others())) for each in choices]

    result = PlanResult(document, others, plans.study_of(document, values or test.limit, known, read_seed(seed)))
    if study is not None:
        result.save_study(study)
    if plot is not None:
        result.plot(plot)
    return result


def _choose(judge: Judge, scheme: Any, share: float | None, units: int | None) -> Choice:
    (test, _), *rest = tests = tests_in(scheme)
    if rest:
        if (share is None) != (units is None):
            return Splits(judge, scheme).of(units) if units else Splits(judge, scheme).least(share or 0)
        if units or any(each.left_out for each, _ in tests):
            raise InputError("Give each test its n, or say how to choose them: with --units, or else --relative-se.")
        return Choice([judge(scheme)])
    if units is not None:
        if getattr(test, "n", 0) is not None or getattr(test, "removed", None):
            raise InputError(f"{str(scheme)[:80]} has its units already. Leave out its n, or --units.")
        return _choose(judge, changed(scheme, n=units), share, None)
    left_out = test.left_out
    if share is not None:
        if len(left_out) != 1 or left_out == ("removed",):
            raise InputError(
                f"With --relative-se, a scheme leaves out one of n, r and time, as type1(time=1000) does. "
                f"{str(scheme)[:80]} does not."
            )
        return least_size(judge, scheme, next(iter(left_out)), share)
    if left_out == ("removed",):
        return best_removals(judge, scheme)
    if left_out:
        raise InputError(
            f"{scheme} leaves out {' and '.join(left_out)}. Give that, or say how to choose it: --target with "
            "--relative-se, or --demonstrate."
        )
    return Choice([judge(scheme)])


def _requirement(target: Target, required: float, failures: Any, level: Any) -> Requirement:
    level = 0.95 if level is None else read_number("The level", level)
    check_level(level)
    allowed = whole_number("The number of failures", failures or 0, 0, limits.SIMULATED_UNITS)
    return Requirement(target=str(target), value=required, failures=allowed, level=level)


def _at_truth(test: Demonstration, choice: Choice, truth: Mapping[str, float] | None) -> Choice:
    """With how the test would go, and its chance of passing, if the truth is known."""
    if truth is None:
        return choice
    found = Judge(test.model, truth, None, "d", 0).with_course(choice.plans[0])
    units = found.scheme.size
    return choice._replace(plans=[found._replace(passing=test.chance_of_passing(units, found.failures / units))])


def _ranked(choices: Sequence[Choice], by_size: bool) -> list[Judged]:
    found = [each for choice in choices for each in choice.plans]
    if all(each.criterion == math.inf for each in found):
        raise undetermined(found[0].scheme)
    if by_size:
        return sorted(found, key=lambda each: (each.scheme.size, each.duration if len(choices) > 1 else 0))
    # A search's own order already settles its ties.
    return sorted(found, key=lambda each: each.criterion)[: max(LISTED, len(choices))] if choices[1:] else found


def _row(found: Judged) -> PlanRow:
    scheme, tests = found.scheme, [test for test, _ in tests_in(found.scheme)]
    times, removed = (
        {getattr(test, "time", None) for test in tests},
        None if tests[1:] else getattr(tests[0], "removed", None),
    )
    sizes = [size for test in tests for size in getattr(test, "sizes", [test.size])]
    return PlanRow(
        scheme=str(scheme),
        n=scheme.size,
        time=times.pop() if len(times) == 1 else None,
        removed=removed and list(removed),
        sizes=sizes if sizes[1:] else None,
        criterion=number(found.criterion),
        mcse=found.mcse,
        se=number(found.se),
        failures=number(found.failures),
        duration=number(found.duration),
        no_failure=None if found.no_failure is None else list(found.no_failure),
        passing=number(found.passing),
    )


def _notes(listed: Sequence[Judged], choices: Sequence[Choice]) -> list[str]:
    best, notes = listed[0], []
    if not all(each.exhaustive for each in choices):
        notes.append("There were too many plans to try them all. These are the best that a search found.")
    if len(listed) > 1 and np.isclose(listed[-1].criterion, best.criterion, 1e-9, 0):
        notes.append("The criterion is the same for all of these plans. Choose by their duration.")
    if any(each.criterion == math.inf for each in listed):
        notes.append("A plan with no criterion does not determine every free parameter.")
    if any(math.isnan(each.duration) for each in listed):
        notes.append(
            "A plan with no duration waits for lives whose tail is so heavy that it has no mean, or barely one."
        )
    if best.failures < _FEW_FAILURES:
        notes.append(
            f"These are large-sample figures, and the first plan expects {best.failures:.3g} of its units to fail. "
            "--study FILE writes a study that tries the plans by simulation."
        )
    if (chance := max(best.no_failure or [0])) > _LIKELY:
        where = " at one of its settings" * (len(best.no_failure or ()) > 1)
        notes.append(f"The first plan has a chance of {chance:.2g} of no failure{where}.")
    return notes
