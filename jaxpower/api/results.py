"""What `fit`, `compare`, `plan` and `run_study` return."""

import copy
import json
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np

from jaxpower.api.published import read_published, set_against
from jaxpower.display.plots import check_figure_path, plot_comparison, plot_fit, plot_plans, plot_study, save_figure
from jaxpower.display.progress import showing_progress
from jaxpower.display.report import render_report
from jaxpower.display.tables import render
from jaxpower.display.tables.conditions import scheme_kind
from jaxpower.display.tables.flat import records
from jaxpower.display.tables.formats import blocks_of, terminal_width
from jaxpower.display.tables.html import to_html
from jaxpower.display.tables.layout import Block, Definitions
from jaxpower.display.tables.remarks import with_remarks
from jaxpower.display.tables.study import first_conditions
from jaxpower.display.tables.terminal import to_terminal
from jaxpower.errors import InputError
from jaxpower.io.documents import (
    FORMAT,
    CompareDocument,
    ConditionSummary,
    EstimateRow,
    FitDocument,
    ModelRow,
    PlanDocument,
    PlanRow,
    StudyDocument,
    StudyRow,
)
from jaxpower.io.several_curves import Curves
from jaxpower.runtime.files import cannot_write, write_atomically

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_Document = TypeVar("_Document", FitDocument, CompareDocument, PlanDocument, StudyDocument)
_Path = str | os.PathLike[str]


class _Result(Generic[_Document]):
    def __init__(self, document: _Document) -> None:
        self._document: _Document = document

    @property
    def notes(self) -> list[str]:
        """What you should know before trusting the numbers."""
        return self._document["notes"]

    def to_dict(self) -> dict[str, Any]:
        """A copy of everything, as the JSON output holds it."""
        return copy.deepcopy(dict(self._document))

    def to_frame(self) -> "pandas.DataFrame":
        """The rows at full precision, with the columns of the CSV output."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame() needs pandas. Run `pip install pandas`, or use to_dict().") from None
        return pandas.DataFrame(records(self._document))

    def render(self, format: str = "table") -> str:
        """The result as `table`, `json`, `csv`, `markdown` or `latex`."""
        return render(self._document, format)

    def _blocks(self) -> list[Block]:
        return blocks_of(self._document)

    def _page(self) -> list[Block]:
        return [*self._blocks(), Definitions(("Note", note) for note in self.notes)]

    def __repr__(self) -> str:
        return to_terminal(self._page(), terminal_width()).rstrip("\n")

    def _repr_html_(self) -> str:
        return to_html(self._page())


def _drawn(draw: Callable[[], "Figure"], path: _Path | None) -> "Figure":
    if path is not None:
        check_figure_path(path)
    with showing_progress("Plotting"):
        figure = draw()
        if path is not None:
            save_figure(figure, path)
    return figure


class FitResult(_Result[FitDocument]):
    """What `fit` and `replay` return. `estimates` has a row for each target, method and loss."""

    def __init__(
        self, document: FitDocument, curves: Callable[[], Curves], draws: dict[str, np.ndarray] | None = None
    ) -> None:
        super().__init__(with_remarks(document))
        self._compute_curves = curves
        self._draws = draws

    @classmethod
    def joined(cls, fits: Sequence["FitResult"]) -> "FitResult":
        """Of one model and sample by several methods, target by target. The plot is the first method's."""
        first, documents = fits[0], [each._document for each in fits]
        rows = [row for each in documents for row in each["estimates"]]
        targets = [row["target"] for row in rows]
        merged: Any = {key: value for each in reversed(documents) for key, value in each.items() if value}
        merged["estimates"] = sorted(rows, key=lambda row: targets.index(row["target"]))
        merged["notes"] = list(dict.fromkeys(note for each in documents for note in each["notes"]))
        draws = next((each._draws for each in fits if each._draws), None)
        return cls(first._document | merged, first._compute_curves, draws) if len(fits) > 1 else first

    @property
    def estimates(self) -> list[EstimateRow]:
        """A row for each target and loss."""
        return self._document["estimates"]

    @property
    def n(self) -> int:
        """Units on test, censored ones too; or records."""
        return self._document["n"]

    @property
    def log_likelihood(self) -> float | None:
        """The maximum, with no combinatorial constant."""
        return self._document["log_likelihood"]

    @property
    def aic(self) -> float | None:
        """2k − 2 log L, for k free parameters."""
        return self._document["aic"]

    @property
    def bic(self) -> float | None:
        """k log n − 2 log L, for k free parameters."""
        return self._document["bic"]

    @property
    def covariance(self) -> dict[str, dict[str, float | None]] | None:
        """Of the maximum likelihood estimates, by parameter names."""
        return self._document["covariance"]

    @property
    def draws(self) -> dict[str, np.ndarray] | None:
        """For each parameter, chains by draws, as ArviZ takes them. `None` if no chain was run."""
        return self._draws

    @cached_property
    def _curves(self) -> Curves:
        return self._compute_curves()

    def plot(self, path: _Path | None = None) -> "Figure":
        """The probability plot, reliability, hazard, and any densities and traces; saved to `path` if given."""
        return _drawn(lambda: plot_fit(self._document, self._curves), path)


class CompareResult(_Result[CompareDocument]):
    """What `compare` returns. `models` has a row for each, the lowest AIC first."""

    def __init__(
        self, document: CompareDocument, curves: Callable[[list[int]], Mapping[int, Curves]] | None = None
    ) -> None:
        super().__init__(document)
        self._compute_curves = curves

    @property
    def models(self) -> list[ModelRow]:
        """A row for each model, lowest AIC first."""
        return self._document["models"]

    @cached_property
    def _curves(self) -> Mapping[int, Curves]:
        # By place in the ranking, since two models may share a name.
        fitted = [place for place, row in enumerate(self.models) if row["log_likelihood"] is not None]
        if self._compute_curves is None:
            raise InputError("This comparison does not hold its data, so it has no plot. Run compare() again.")
        if not fitted:
            raise InputError("No model was fitted, so there is nothing to plot. The table gives the reasons.")
        return self._compute_curves(fitted)

    def plot(self, path: _Path | None = None) -> "Figure":
        """Each fitted model on its own probability paper, lowest AIC first; saved to `path` if given."""
        return _drawn(lambda: plot_comparison(self._document, self._curves), path)


class PlanResult(_Result[PlanDocument]):
    """What `plan` returns. `plans` has a row for each life test, the best first."""

    def __init__(self, document: PlanDocument, others: Callable[[], list[list[PlanRow]]], study: str) -> None:
        super().__init__(document)
        self._others, self._study = others, study

    @property
    def plans(self) -> list[PlanRow]:
        """A row for each plan, the best first."""
        return self._document["plans"]

    @property
    def tried(self) -> int:
        """How many plans were judged."""
        return self._document["tried"]

    @property
    def exhaustive(self) -> bool:
        """Whether those were all that there are."""
        return self._document["exhaustive"]

    def plot(self, path: _Path | None = None) -> "Figure":
        """The criterion against the units or the duration; saved to `path` if given."""
        return _drawn(lambda: plot_plans(self._document, self._others()), path)

    def save_study(self, path: _Path) -> None:
        """Write a study file that tries the listed plans by simulation."""
        write_atomically(Path(os.path.expanduser(path)), self._study.encode())


class StudyResult(_Result[StudyDocument]):
    """What `run_study` returns. `rows` has each measure, by condition, estimator, loss and target."""

    @property
    def rows(self) -> list[StudyRow]:
        """A row for each condition, estimator, loss, target and measure."""
        return self._document["rows"]

    @property
    def conditions(self) -> list[ConditionSummary]:
        """Each scheme and truth, with the first replications that failed there."""
        return self._document["conditions"]

    def render(self, format: str = "table", measures: Sequence[str] | None = None) -> str:
        """The study as `table`, `json`, `csv`, `markdown` or `latex`, with only `measures` if given."""
        return render(self._document, format, measures=measures)

    def _blocks(self) -> list[Block]:
        # A notebook shows a result unasked, and a huge one would hang it.
        shown, cut = first_conditions(self._document)
        return [*cut, *blocks_of(shown)]

    def plot(self, measure: str = "mse", target: str | None = None, path: _Path | None = None) -> "Figure":
        """A measure across the conditions, for one target or all; saved to `path` if given."""
        return _drawn(lambda: plot_study(self._document, measure, target), path)

    def report(self) -> str:
        """One self-contained HTML page."""
        return render_report(self._document)

    def against(self, path: _Path) -> "StudyResult":
        """A copy in which the rows that match a CSV file of published values have `published` and `z`."""
        return StudyResult(set_against(self._document, read_published(path)))

    def save(self, folder: _Path) -> None:
        """Write results.json, results.csv and report.html, making the folder if need be."""
        place = Path(os.path.expanduser(folder))
        try:
            place.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(place, error) from None
        # The numbers go first, so that they are safe whatever becomes of the plots.
        write_atomically(place / "results.json", self.render("json").encode())
        write_atomically(place / "results.csv", self.render("csv").encode())
        write_atomically(place / "report.html", self.report().encode())

    @classmethod
    def load(cls, path: _Path) -> "StudyResult":
        """Read a saved study from its results.json, or from the folder that holds it."""
        file = Path(os.path.expanduser(path))
        if os.path.isdir(file):
            file /= "results.json"
        not_results = f"{file} is not a study's results.json. Give the folder that `study --out` or save() wrote."
        try:
            document = json.loads(file.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}. Give a saved study's folder.") from None
        except (ValueError, RecursionError):
            raise InputError(not_results) from None
        if isinstance(document, dict) and document.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"{file} has format {document['format']!r}, and this jaxpower reads format {FORMAT}. Upgrade jaxpower."
            )
        if not (
            _all_are([document], StudyDocument)
            and _all_are(document["rows"], StudyRow)
            and _all_are(document["conditions"], ConditionSummary)
        ):
            raise InputError(not_results)
        for condition in document["conditions"]:
            if "records" not in condition:
                condition["records"] = _is_of_records(str(condition["scheme"]))
        return cls(cast(StudyDocument, document))


def _is_of_records(term: str) -> bool:
    """For results that do not say. A user's own scheme is taken to count units."""
    from jaxpower.sampling.sample import KINDS
    from jaxpower.sampling.schemes import SCHEMES

    facts = KINDS.get(getattr(SCHEMES.get(scheme_kind(term)), "kind", ""))
    return bool(facts and facts.records)


def _all_are(items: object, kind: Any) -> bool:
    """Whether this is a list, not empty, of dictionaries with every key that `kind` requires."""
    if not isinstance(items, list) or not items:
        return False
    return all(isinstance(item, dict) and kind.__required_keys__ <= item.keys() for item in items)
