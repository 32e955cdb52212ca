"""Wording that several kinds of table share."""

from collections.abc import Iterable, Mapping

from jaxpower.display.tables.layout import Document
from jaxpower.display.tables.text import counted
from jaxpower.io.documents import DataSummary

_MOST_LABELS = 20
_STATUSES = {
    "boundary": "the maximum lies on an edge of the parameter space. The estimate is valid; Wald intervals are not.",
    "undefined": "the posterior moment that the loss needs is infinite, or the target is. Any interval shown stands.",
    "not_converged": "the solver missed its tolerance, or the chains did not mix, so the estimate is unreliable.",
    "no_estimate": "the method has no maximum to work from in this sample, or the posterior is improper.",
    "bound": "no unit failed, so there is no estimate. At this one-sided limit, the chance of that is 1 − level.",
    "no_interval": "the estimate has no interval of this kind, or one too narrow for the floating type.",
    "out_of_range": "the approximation, or a function's estimate of a parameter, fell outside its range.",
    "raised": "the function raised an exception.",
}


def explain(statuses: Iterable[str]) -> list[str]:
    return [f"{status}: {_STATUSES[status]}" for status in dict.fromkeys(statuses) if status in _STATUSES]


def _units(data: DataSummary) -> str:
    left, between = data.get("left_censored", 0), data.get("interval_censored", 0)
    failures, censored = counted(data["failures"], "failure"), "censored"
    if left or between:
        ways = {"timed": data["failures"] - left - between, "left-censored": left, "interval-censored": between}
        failures += f" ({', '.join(f'{count:,} {way}' for way, count in ways.items() if count)})"
        censored = "right-censored"
    truncated = {"entered late": data.get("left_truncated"), "with a cutoff": data.get("right_truncated")}
    watch = "".join(f"; {count:,} {way}" for way, count in truncated.items() if count)
    return f"{counted(data['units'], 'unit')} on test: {failures}, {data['censored']:,} {censored}{watch}"


def source_of(data: DataSummary) -> str:
    """The file, its columns and the rows that were chosen."""
    columns = f"column {data['column']}" if data["column"] else ""
    if data.get("lower_column") and data["column"]:
        columns = f"columns {data['lower_column']} and {data['column']}"
    if data.get("start_column") and data["column"]:
        columns = f"{data.get('time_unit') or 'lives'} from {data['start_column']} to {columns.partition(' ')[2]}"
    rows = f"where {', '.join(data['where'])}" if data.get("where") else ""
    return ", ".join(filter(None, [data["source"], columns, rows]))


def _failure_labels(data: DataSummary) -> str:
    def listed(labels: list[str]) -> str:
        rest = f" and {len(labels) - _MOST_LABELS} more" if len(labels) > _MOST_LABELS else ""
        return ", ".join(label[:40] or "blank" for label in labels[:_MOST_LABELS]) + rest

    return "; ".join(f"{name} = {listed(labels)}" for name, labels in data.get("failure_labels", {}).items())


def data_facts(data: DataSummary) -> list[tuple[str, str]]:
    if data["records"] is None:
        sample = _units(data)
    else:
        sample = f"{counted(data['records'], 'record')} found in {counted(data['values'], 'value')}"
    facts = [("Data", source_of(data)), ("Scheme", data["scheme"]), ("Sample", sample)]
    return facts + [("Failures", labels) for labels in [_failure_labels(data)] if labels]


def device_fact(document: Document) -> tuple[str, str]:
    return "Device", f"{document['device']}, {document['precision']}"


def priors(terms: Mapping[str, str]) -> str:
    return ", ".join(f"{name}: {term}" for name, term in terms.items())


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"
