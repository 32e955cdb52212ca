"""What the plot of a fit to several samples shows. A `Band` here is of times, at given fractions failed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxpower.io.documents import Band, FitCurves, ForecastRow, Marginal, MarkedLife, PlottedPoints


@dataclass(frozen=True)
class Curve:
    """The lives of one group, level or mode."""

    name: str
    role: str  # "tested", "use" for settings that only a target has, or "whole" for the unit under all its modes
    shares: np.ndarray
    times: Band
    points: PlottedPoints | None = None
    lives: Sequence[MarkedLife] = ()


@dataclass(frozen=True)
class Sheet:
    """One sheet of probability paper."""

    family: str
    subject: str  # what sets it apart from the others
    curves: Sequence[Curve]
    changes: Sequence[float] = ()  # the times at which the stress was stepped
    is_of_residuals: bool = False


@dataclass(frozen=True)
class Scatter:
    x: np.ndarray
    y: np.ndarray
    censored: np.ndarray


@dataclass(frozen=True)
class LifeAgainstStress:
    column: str
    function: str  # of the link's term, which makes the lines straight
    zero: float  # how far the column's zero lies above absolute zero
    held: str  # the other settings
    stresses: np.ndarray
    lives: Mapping[float, Band]  # by the fraction failed
    uses: Sequence[float]
    data: Scatter | None
    is_adjusted: bool  # whether the data's times were moved to the other settings


@dataclass(frozen=True)
class SeveralCurves:
    """The first sheet is the one that sets the fit against the data."""

    sheets: Sequence[Sheet]
    stresses: Sequence[LifeAgainstStress] = ()
    residuals: Scatter | None = None  # cumulative hazards against fitted median lives
    line: str = "Fitted"
    band: str = ""  # the kind of the bands' intervals
    parameters: Mapping[str, float] = field(default_factory=dict)
    forecasts: Sequence[ForecastRow] = ()
    marginals: dict[str, Marginal] = field(default_factory=dict)
    traces: dict[str, np.ndarray] = field(default_factory=dict)


Curves = FitCurves | SeveralCurves
