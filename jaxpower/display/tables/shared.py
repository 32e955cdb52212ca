"""Wording that several kinds of table share."""

from collections.abc import Iterable, Mapping

from jaxpower.display.tables.layout import Document
from jaxpower.display.tables.text import counted
from jaxpower.io.documents import DataSummary

_STATUSES = {
    "boundary": "the maximum lies on an edge of the parameter space. The estimate is valid; Wald intervals are not.",
    "undefined": "the posterior moment that the loss needs is infinite, so there is no estimate. The interval stands.",
    "not_converged": "the solver missed its tolerance, or the chains did not mix, so the estimate is unreliable.",
    "no_estimate": "the method has no maximum to work from in this sample, or the posterior is improper.",
    "bound": "no unit failed, so there is no estimate. At this one-sided limit, the chance of that is 1 − level.",
    "no_interval": "the estimate has no interval of this kind, or one too narrow for the floating type.",
    "out_of_range": "the approximation fell outside the range of what it approximates, so there is no estimate.",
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


def data_facts(data: DataSummary) -> list[tuple[str, str]]:
    source = [data["source"], f"column {data['column']}" if data["column"] else ""]
    if data.get("lower_column") and data["column"]:
        source[1] = f"columns {data['lower_column']} and {data['column']}"
    if data["records"] is None:
        sample = _units(data)
    else:
        sample = f"{counted(data['records'], 'record')} found in {counted(data['values'], 'value')}"
    return [("Data", ", ".join(filter(None, source))), ("Scheme", data["scheme"]), ("Sample", sample)]


def device_fact(document: Document) -> tuple[str, str]:
    return "Device", f"{document['device']}, {document['precision']}"


def priors(terms: Mapping[str, str]) -> str:
    return ", ".join(f"{name}: {term}" for name, term in terms.items())


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"
