"""Results as plain data: what the JSON output holds, and what tables, plots and the report are drawn from.

A number that is missing or infinite is `None`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

import numpy as np

FORMAT = 1
COMPARISON_LEVEL = 0.95  # of the bands in the plot of a comparison


class DataSummary(TypedDict):
    """What was read."""

    source: str  # a file's name, or "" for data in memory
    column: str | None
    scheme: str  # a term, or "right_censored"
    values: int  # times in the source, before records were taken from them
    units: int
    failures: int  # timed or not
    censored: int  # on the right
    records: int | None
    lower_column: NotRequired[str | None]  # `column` then holds the intervals' upper ends
    left_censored: NotRequired[int]  # these two are among the failures
    interval_censored: NotRequired[int]
    left_truncated: NotRequired[int]
    right_truncated: NotRequired[int]
    start_column: NotRequired[str | None]  # `column` then holds the moments at which the lives ended
    time_unit: NotRequired[str | None]  # of lives that were counted from dates
    where: NotRequired[list[str]]  # each COLUMN=VALUE that chose the rows
    failure_labels: NotRequired[dict[str, list[str]]]  # by column, those that were counted as failures


class EstimateRow(TypedDict):
    target: str
    method: str
    loss: str | None
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    interval: str
    level: float
    status: str
    side: NotRequired[str]  # of a one-sided limit
    mcse: NotRequired[float | None]  # these three for chains only
    rhat: NotRequired[float | None]
    ess: NotRequired[float | None]
    refits_failed: NotRequired[int]  # for a bootstrap only
    note: NotRequired[str]  # why the estimate lies outside its interval, where it does


class LayoutSummary(TypedDict):
    """How the parameters differ between several samples."""

    group: str | None  # the column
    groups: list[str]
    modes: list[str]
    common: list[str]
    link: dict[str, list[str]]  # the terms, by what is a line in them
    model_for: dict[str, str]


class TestRow(TypedDict):
    """A likelihood-ratio test."""

    null: str
    statistic: float
    df: int
    p: float


class ActivationEnergy(TypedDict):
    """In electronvolts."""

    target: str  # the coefficient that gives it
    loss: str | None
    estimate: float
    lower: float | None
    upper: float | None


class FitDocument(TypedDict):
    format: int
    model: str
    n: int
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    estimates: list[EstimateRow]
    fixed: dict[str, float]
    prior: dict[str, str]
    covariance: dict[str, dict[str, float | None]] | None  # of the MLE
    data: DataSummary
    device: str
    precision: str
    notes: list[str]
    sample: NotRequired[dict[str, list[Any]]]  # of a replay: the columns time, failures and censored, and any settings
    layout: NotRequired[LayoutSummary]  # these three for several samples
    tests: NotRequired[list[TestRow]]
    activation_energies: NotRequired[list[ActivationEnergy]]


class ModelRow(TypedDict):
    model: str
    parameters: dict[str, float | None]
    log_likelihood: float | None
    aic: float | None
    aicc: float | None
    bic: float | None
    ks: float | None
    ks_p: float | None  # by bootstrap
    ad: float | None
    ad_p: float | None  # by bootstrap
    ks_p_known: float | None  # as if the parameters were known
    status: str
    reason: str | None


class CompareDocument(TypedDict):
    format: int
    n: int
    models: list[ModelRow]
    bootstrap: int
    seed: int
    data: DataSummary
    device: str
    precision: str
    notes: list[str]
    layout: NotRequired[LayoutSummary]  # for several samples, as the first model that was given has it


class PlanRow(TypedDict):
    scheme: str
    n: int
    time: float | None
    removed: list[int] | None
    sizes: list[int] | None  # of the parts
    criterion: float | None
    mcse: float | None  # of the criterion, where the information is simulated
    se: float | None  # of the target
    failures: float | None  # these two are expected values
    duration: float | None
    no_failure: list[float] | None  # the chance of that, in each part
    passing: float | None  # the chance of passing a demonstration


class Requirement(TypedDict):
    """What a demonstration is to show, and with how many failures at most."""

    target: str
    value: float
    failures: int
    level: float


class PlanDocument(TypedDict):
    format: int
    model: str
    arrangement: NotRequired[dict[str, Any]]  # of several samples, as the keys of a study file
    truth: dict[str, float]
    fixed: dict[str, float]
    target: str | None
    criterion: str | None
    value: float | None  # of the target, at the truth
    relative_se: float | None
    demonstrate: NotRequired[Requirement]
    plans: list[PlanRow]
    tried: int
    exhaustive: bool
    device: str
    precision: str
    notes: list[str]


class StudyRow(TypedDict):
    scheme: str
    scheme_name: NotRequired[str]  # only if the study names its schemes
    truth: dict[str, float]
    estimator: str
    loss: str | None
    target: str
    measure: str  # mean, bias, sd, mse, rmse; risk with a loss; coverage and length with an interval
    value: float | None
    mcse: float | None
    used: int
    failed: int
    failed_by_cause: dict[str, int]
    boundary: int  # how many of the used replications lay on an edge
    warning: str | None  # "heavy_tail" or "precision"
    refits: NotRequired[int]  # these two for a bootstrap's coverage and length
    refits_failed: NotRequired[int]
    published: NotRequired[float]
    z: NotRequired[float | None]


class Average(TypedDict):
    """A mean over the replications."""

    value: float | None
    mcse: float | None


class ConditionSummary(TypedDict):
    scheme: str
    scheme_name: NotRequired[str]
    truth: dict[str, float]
    size: int  # units on test, or records: the horizontal axis of a plot
    replications: int
    first_failed: dict[str, list[int]]  # for each estimator, the first replications that failed
    # The first release stored none of these.
    records: NotRequired[bool]  # whether `size` and `observed` count records
    observed: NotRequired[Average | None]  # failures, or records
    duration: NotRequired[Average | None]  # the time at which the test ends; None for records


class Agreement(TypedDict):
    """How a published table compares with a study."""

    source: str
    compared: int
    agree: int
    threshold: float  # the largest |z| that agrees
    unmatched: list[str]  # each published row that matched nothing, with its line


class StudyDocument(TypedDict):
    format: int
    rows: list[StudyRow]
    conditions: list[ConditionSummary]
    # As in a study file, defaults filled in: model, truth (a list of points), fix, scheme (a list, or names to terms),
    # targets, replications, seed, level, and estimators (name to method, prior, loss, interval and other settings).
    study: dict[str, Any]
    versions: dict[str, str]
    device: str
    precision: str
    seconds: float
    notes: list[str]
    against: NotRequired[Agreement]


@dataclass(frozen=True)
class Band:
    """A curve with its pointwise interval. Missing points are NaN."""

    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Marginal:
    """A parameter's prior and posterior densities on a grid. An improper prior is `None`."""

    grid: np.ndarray
    posterior: np.ndarray
    prior: np.ndarray | None


@dataclass(frozen=True)
class PlottedPoints:
    """The data's own estimate of the fraction failed, thinned to what a plot can show."""

    method: str
    times: np.ndarray  # of failures, or the ends of the intervals that they fell in
    failed: np.ndarray  # just after each time
    positions: np.ndarray  # where to plot: the middle of the jump at a timed failure; NaN for nowhere
    start: tuple[float, float]  # the time and the fraction failed at which the estimate begins
    withdrawn: np.ndarray  # the times at which units were censored
    remark: str  # what the points owe to the model, under truncation


@dataclass(frozen=True)
class RecordValues:
    kind: str  # "lower" or "upper"
    times: np.ndarray  # in the order that they were set
    k: int


@dataclass(frozen=True)
class MarkedLife:
    """A quantile that was a target, such as B10."""

    share: float
    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class ForecastRow:
    """A count of failures to come, against the time from now."""

    target: str
    times: np.ndarray
    counts: Band


@dataclass(frozen=True)
class FitCurves:
    """Everything that the plot of a fit shows."""

    family: str  # the name of a built-in family, or ""
    data: PlottedPoints | RecordValues
    grid: np.ndarray
    reliability: Band
    hazard: Band
    line: str = "Fitted"  # what the curves are
    lives: Sequence[MarkedLife] = ()
    forecasts: Sequence[ForecastRow] = ()
    parameters: dict[str, float] = field(default_factory=dict)  # the estimates that the line has, unless it is Bayesian
    marginals: dict[str, Marginal] = field(default_factory=dict)
    traces: dict[str, np.ndarray] = field(default_factory=dict)  # for each parameter, chains by draws
