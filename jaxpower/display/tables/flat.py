"""The long form, one record a row at full precision, for CSV and data frames."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping
from typing import Any, cast

from jaxpower.display.tables.layout import Document
from jaxpower.display.tables.measures import warning_of
from jaxpower.display.tables.text import plain
from jaxpower.io.documents import StudyRow

FORMULA_STARTS = ("=", "+", "-", "@")
# Always present, so that a script finds the same columns whether or not anything failed.
_CAUSES = ("undefined", "not_converged", "no_estimate", "no_interval")


def parameter_column(name: str, taken: Collection[str] = StudyRow.__annotations__) -> str:
    """A parameter's column, kept apart from any of ours with the same name."""
    return f"parameter_{name}" if name in taken or name == "note" or name.startswith("failed_") else name


def _flatten(rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    rows = list(rows)
    fields = list(dict.fromkeys(field for row in rows for field in row if field != "note"))
    nested: dict[str, list[str]] = {
        field: list(dict.fromkeys(name for row in rows for name in row[field]))
        for field in ("truth", "parameters", "failed_by_cause")
        if field in fields
    }
    columns: list[tuple[str, str, str | None]] = []
    for field in fields:
        if field == "failed_by_cause":
            columns += [(f"failed_{cause}", field, cause) for cause in dict.fromkeys([*_CAUSES, *nested[field]])]
        elif field in nested:
            taken = StudyRow.__annotations__ if field == "truth" else fields
            columns += [(parameter_column(name, taken), field, name) for name in nested[field]]
        else:
            columns.append((field, field, None))
    return [
        {
            column: row.get(field) if name is None else row[field].get(name, 0 if field == "failed_by_cause" else None)
            for column, field, name in columns
        }
        for row in rows
    ]


def records(document: Document) -> list[dict[str, Any]]:
    content = cast(Mapping[str, Any], document)
    if "estimates" in content:
        shared = {name: content[name] for name in ("model", "n", "log_likelihood", "aic", "bic")}
        rows = content["estimates"]
        return _noted([row | shared for row in _flatten(rows)], [row.get("note") for row in rows])
    if "rows" in content:
        return _noted(_flatten(content["rows"]), list(map(warning_of, content["rows"])))
    return _flatten(content["plans" if "plans" in content else "models"])


def _noted(rows: list[dict[str, Any]], notes: list[str | None]) -> list[dict[str, Any]]:
    """With a last column of notes, if there are any."""
    return [row | {"note": note} for row, note in zip(rows, notes, strict=True)] if any(notes) else rows


def inert(cell: Any) -> Any:
    """Text that a spreadsheet will not run. Numbers, negative ones too, pass as they are."""
    if not isinstance(cell, str):
        return cell
    text = plain(cell)
    return "'" + text if text.startswith(FORMULA_STARTS) else text


def to_csv(document: Document) -> str:
    rows = records(document)
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerows(map(inert, row) for row in [*rows[:1], *(row.values() for row in rows)])
    return output.getvalue()
