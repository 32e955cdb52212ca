"""Fitting one condition's tables, from a pilot of its statistics."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.inference.estimators.base import Estimator, Job, Request
from jaxpower.inference.estimators.effort import Effort
from jaxpower.inference.estimators.solving import Case, Question, Solver
from jaxpower.inference.posteriors.ladder import for_tables
from jaxpower.inference.status import Estimate
from jaxpower.inference.targets.base import any_prediction
from jaxpower.inference.targets.prediction import Failure
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.activity import doing
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.ladder import Batched, Cases
from jaxpower.sampling.sample import Sample
from jaxpower.study import table
from jaxpower.study.design import Design
from jaxpower.study.kernel import Tabulated
from jaxpower.study.moments import Origin
from jaxpower.study.polynomial_sums import AtNodes
from jaxpower.study.simulating import ConditionArguments, replicate
from jaxpower.study.sufficiency import Sufficiency, find_sufficiency

_BATCH = 16
_MANY_CONDITIONS = 8
# It gives the floating type. The job makes its own sample from the statistics.
_STAND_IN = Sample("complete", Magnitude.from_log(np.zeros(1)))


class _Known(NamedTuple):
    """Counts that are written into the program, where they make an order statistic's cdf a short sum."""

    sufficiency: Sufficiency

    def __call__(self, estimator: Estimator, request: Request, statistics: Array) -> tuple[Estimate, Array]:
        return _at_statistics(estimator, request, (self.sufficiency, statistics))


def _at_statistics(estimator: Estimator, request: Request, besides: Any) -> tuple[Estimate, Array]:
    sufficiency, statistics = besides
    found = estimator.run(request._replace(sample=sufficiency.sample(request.model, statistics)))
    return found, found.status


def _statistics(setting: ConditionArguments, sufficiencies: list[Sufficiency], replication: Array) -> list[Array]:
    sample = replicate(setting, replication).sample
    return [each.statistics(setting.model, sample) for each in sufficiencies]


class Tables(NamedTuple):
    groups: list[Tabulated]
    at_nodes: dict[int, AtNodes]  # for the tables that can be summed as polynomials
    refused: list[int]  # the estimators whose tables failed their check

    @property
    def places(self) -> list[int]:
        return [place for group in self.groups for place in group.tables]

    def about(self, origins: list[Origin]) -> list[Tabulated]:
        polynomials = {place: each.polynomials(origins[place]) for place, each in self.at_nodes.items()}
        return [
            group._replace(tables={place: polynomials.get(place, own) for place, own in group.tables.items()})
            for group in self.groups
        ]


class Tabulator:
    """Tables are fitted on the host in float64, whatever the study's precision."""

    def __init__(self, design: Design, hardware: Hardware) -> None:
        self._design, self._hardware, self._host = design, hardware, Hardware.host()
        self._pilot = Batched(_statistics, batch=hardware.at_most(256), build=Build.UNOPTIMISED, about="the pilot")
        self._solvers: dict[Any, Solver] = {}
        self._pool: dict[Any, Batched] = {}

    def _batches(self, sufficiency: Sufficiency, effort: Effort) -> tuple[int, Build]:
        if effort <= Effort.PROBED:
            return self._hardware.at_most(_BATCH), Build.UNOPTIMISED
        # A table in two statistics has hundreds of nodes.
        is_long = any_prediction(self._design.targets) or len(self._design.conditions) >= _MANY_CONDITIONS
        return (
            1,
            Build.OPTIMISED if effort == Effort.FINE_GRID and sufficiency.size == 2 and is_long else Build.UNOPTIMISED,
        )

    def _exact(self, place: int, sufficiency: Sufficiency, question: Question, blank: Sample) -> table.Exact:
        known = any(isinstance(target, Failure) for target in question.targets)
        key = place, sufficiency if known else jax.tree.structure(sufficiency)
        if key not in self._solvers:
            ladder = question.estimator.ladder(question.model, blank, question.targets, in_study=False)
            ladder = for_tables(ladder, question.targets) if question.estimator.is_bayesian else ladder
            batches = functools.partial(self._batches, sufficiency)
            job: Job = _Known(sufficiency) if known else _at_statistics  # type: ignore[assignment]
            self._solvers[key] = Solver(question, ladder, job, batches, False, self._pool)

        def exact(statistics: np.ndarray) -> Estimate:
            points = np.ascontiguousarray(statistics.T, float)
            case = Case(_STAND_IN, None, points if known else (sufficiency, points))
            varies = tuple(leaf is points for leaf in jax.tree.leaves(case))
            with self._host.working():
                return jax.tree.map(np.transpose, self._solvers[key](Cases(case, varies, len(points)), alike=True))

        return exact

    def __call__(self, blank: Sample, setting: ConditionArguments, true_values: np.ndarray) -> Tables:
        design, groups = self._design, dict[Sufficiency, dict[int, table.Exact]]()
        for place, question in enumerate(design.questions):
            is_plain = question.model is design.model and question.targets == design.targets
            if is_plain and (found := find_sufficiency(question.estimator, design.model, blank, design.targets)):
                exact = self._exact(place, found[0], question._replace(estimator=found[1]), blank)
                groups.setdefault(found[0], {})[place] = exact
        tables = Tables([], {}, [])
        if not groups or self._host.precision != "float64":
            return tables
        with self._hardware.working():
            pilots = self._pilot((setting, list(groups)), Cases.along(np.arange(table.PILOT, dtype=np.uint32))).spread()
        for (sufficiency, exacts), pilot in zip(groups.items(), pilots, strict=True):
            with doing("fitting tables of the estimates"):
                region, fitted = table.tabulate(exacts, pilot.T)
            tables.refused.extend(place for place in exacts if place not in fitted)
            if fitted:
                tables.groups.append(Tabulated(sufficiency, region, fitted))
            # An absolute error has a kink, and a win a jump.
            is_smooth = not (any_prediction(design.targets) or design.extra_measures or design.baseline)
            if self._hardware.precision == "float64" and is_smooth:
                for place, own in fitted.items():
                    with self._host.working():
                        at_nodes = AtNodes(design.questions[place], own, true_values, region.scaled(pilot.T))
                    if at_nodes.are_resolved:
                        tables.at_nodes[place] = at_nodes
        return tables
