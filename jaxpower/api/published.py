"""Set a published table beside a study."""

import csv
import io
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import cast

from jaxpower import limits
from jaxpower.display.tables.agreement import agrees
from jaxpower.display.tables.conditions import scheme_arguments
from jaxpower.display.tables.flat import FORMULA_STARTS, parameter_column
from jaxpower.display.tables.measures import MEASURES
from jaxpower.display.tables.text import counted, plain
from jaxpower.errors import InputError, unknown
from jaxpower.io.documents import StudyDocument, StudyRow

THRESHOLD = 3.0

_REQUIRED = ("estimator", "target", "measure", "value")
_OPTIONAL = ("loss", "scheme", "replications")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_DEEPEST = 4
_NOTE = "Published table: "


@dataclass(frozen=True)
class PublishedValue:
    line: int
    cells: dict[str, str]  # those that are not blank, by column
    value: float
    unit: float  # of the last printed digit
    replications: int | None


@dataclass(frozen=True)
class Published:
    source: str
    values: list[PublishedValue]


def read_published(source: str | os.PathLike[str]) -> Published:
    """Read a CSV file of published values, refusing at once what no study could be set against."""
    from jaxpower.io.reader import read_text

    path = Path(source)
    lines = _lines(read_text(path, limits.FILE_BYTES), path.name)
    _, header = next(lines, (0, []))
    header = [name.lower() if name.lower() in _REQUIRED + _OPTIONAL else name for name in header]
    if missing := [name for name in _REQUIRED if name not in header]:
        raise InputError(
            f"{path.name} has no column named {', '.join(missing)}. Its first line must name {', '.join(_REQUIRED)}, "
            f"and where needed {', '.join(_OPTIONAL)} and the true parameters."
        )
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path.name} has two columns named {repeated[0]!r}. Rename or remove one.")
    values = []
    for line, cells in lines:
        try:
            values.append(_value(line, header, cells))
        except InputError as error:
            raise InputError(f"{path.name}, line {line}: {error}") from None
    if not values:
        raise InputError(f"{path.name} has a header and no values. Add a line for each published value.")
    return Published(path.name, values)


def _lines(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    # Comments are blanked, not dropped, so that line numbers hold.
    text = re.sub(r"(?m)^[ \t]*#.*$", "", re.sub(r"\r\n?", "\n", text))
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for fields in reader:
            cells: list[str] = []
            for field in fields:
                # A term typed without quotes, such as type2(n=20,r=10), is still one cell.
                if cells and separator == "," and cells[-1].count("(") > cells[-1].count(")"):
                    cells[-1] += "," + field
                else:
                    cells.append(field)
            if any(cell.strip() for cell in cells):
                yield reader.line_num, [_unguarded(plain(cell)) for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Save the table as CSV.") from None


def _unguarded(cell: str) -> str:
    """Less the apostrophe that keeps a name from being a formula in our own CSV."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _number(text: str) -> Decimal | None:
    text = text.replace("−", "-").replace("–", "-").replace(",", ".")
    return Decimal(text) if re.fullmatch(_NUMBER, text) and math.isfinite(float(text)) else None


def _value(line: int, header: list[str], row: list[str]) -> PublishedValue:
    if any(cell for index, cell in enumerate(row) if index >= len(header) or (index and not header[index])):
        raise InputError("There are more cells than columns. Put quotes around a cell that holds a comma.")
    cells = {name: cell for name, cell in zip(header, row, strict=False) if name and cell}
    if blank := [name for name in _REQUIRED if name not in cells]:
        raise InputError(f"The {blank[0]} is missing. Fill it in, or start the line with # to leave it out.")
    if cells["measure"].lower() not in MEASURES:
        raise unknown("measure", cells["measure"], MEASURES)
    value = _number(cells["value"])
    if value is None:
        raise InputError(f"The value {cells['value'][:60]!r} is not a number. Type it as printed, such as 0.0250.")
    replications = None
    if "replications" in cells:
        text = cells["replications"]
        count = _number(re.sub(r"\D", "", text) if re.fullmatch(r"\d{1,3}([,._ ]\d{3})+", text) else text)
        if count is None or count < 1 or count != int(count):
            raise InputError(f"The replications {text[:60]!r} must be a whole number above zero.")
        replications = int(count)
    return PublishedValue(line, cells, float(value), float(f"1e{value.as_tuple().exponent}"), replications)


@lru_cache(maxsize=4096)
def _canonical(term: str) -> str:
    """A term, whatever its spaces, the spelling of its numbers and lists, and the order of its keywords."""
    term = re.sub(r"\s|(?<=\d)_(?=\d)", "", term).replace("−", "-")
    term = re.sub(r"^B(\d{1,2}(?:\.\d*)?)$", r"quantile(\1e-2)", term)
    term = re.sub(rf"(?<=[(\[,=]){_NUMBER}(?=[)\],*])", lambda match: repr(float(match[0]) + 0.0), term)
    term = re.sub(r"\[([^][]*)\]", lambda match: f"<{_runs(match[1])}>", term)
    # From the inside out. What is done loses its commas and parentheses, and so reads as one argument.
    for _ in range(_DEEPEST):
        term = re.sub(r"\(([^()]*)\)", lambda match: _arguments(match[1]), term)
    return term


def _runs(items: str) -> str:
    """A list as runs of equal numbers, so that [0,0,0] is [0*3]."""
    repeats = [re.fullmatch(r"(.*?)(?:\*([0-9]{1,12}))?", item) for item in items.split(",")]
    pairs = [(found[1], int(found[2] or 1)) for found in repeats if found]
    runs = groupby((pair for pair in pairs if pair[1]), key=lambda pair: pair[0])
    return ";".join(f"{value}*{sum(count for _, count in run)}" for value, run in runs)


def _arguments(inside: str) -> str:
    arguments = inside.split(",")
    if len(arguments) == 1:
        arguments = [arguments[0].rpartition("=")[2]]
    ordered, named = [a for a in arguments if "=" not in a], sorted(a for a in arguments if "=" in a)
    return f"<{';'.join(ordered + named).replace('=', ':')}>" if inside else ""


def _facets(row: StudyRow, fixed: Mapping[str, float]) -> dict[str, str | float]:
    """What a published row may say of this row, by column."""
    numbers = {**fixed, **row["truth"]}
    return {
        "estimator": plain(row["estimator"]),
        "target": _canonical(row["target"]),
        "measure": row["measure"],
        "loss": _canonical(row["loss"] or ""),
        "scheme": _canonical(row["scheme"]),
        **({"scheme_name": plain(row["scheme_name"])} if "scheme_name" in row else {}),
        **scheme_arguments(row["scheme"]),
        **{parameter_column(name): float(f"{value:.12g}") for name, value in numbers.items()},
    }


def _facet(column: str, cell: str, named: Mapping[str, str]) -> str | float:
    if column == "scheme":
        cell = named.get(cell, cell)
    if column in ("target", "loss", "scheme"):
        return _canonical(cell)
    if column in ("estimator", "measure", "scheme_name"):
        return cell.lower() if column == "measure" else cell
    number = _number(cell)
    return cell if number is None else float(f"{float(number):.12g}")


def _z(row: StudyRow, published: PublishedValue) -> float | None:
    if row["value"] is None or row["mcse"] is None:
        return None
    theirs = row["mcse"] * math.sqrt(row["used"] / published.replications if published.replications else 1)
    error = math.hypot(row["mcse"], theirs, published.unit / math.sqrt(12))
    z = (row["value"] - published.value) / error if error else math.nan
    return z if math.isfinite(z) else None


def set_against(document: StudyDocument, published: Published) -> StudyDocument:
    """A copy of the study whose matching rows have `published` and `z`. An earlier comparison is replaced."""
    rows = [cast(StudyRow, {k: v for k, v in row.items() if k not in ("published", "z")}) for row in document["rows"]]
    facets = [_facets(row, document["study"].get("fix") or {}) for row in rows]
    named = {plain(row["scheme_name"]): row["scheme"] for row in rows if "scheme_name" in row}
    known: dict[str, set[str | float]] = defaultdict(set)
    for facet in facets:
        for column, value in facet.items():
            known[column].add(value)

    # One index for each set of filled columns keeps the work linear in the size of the study.
    indexes: dict[tuple[str, ...], dict[tuple[object, ...], list[int]]] = {}
    taken: dict[int, PublishedValue] = {}
    unmatched = []
    for entry in published.values:
        wanted = {column: _facet(column, cell, named) for column, cell in entry.cells.items() if column in known}
        columns = tuple(wanted)
        if columns not in indexes:
            indexes[columns] = defaultdict(list)
            for position, facet in enumerate(facets):
                indexes[columns][tuple(map(facet.get, columns))].append(position)
        matches = indexes[columns].get(tuple(wanted.values()), [])
        if len(matches) == 1 and matches[0] not in taken:
            taken[matches[0]] = entry
            rows[matches[0]].update({"published": entry.value, "z": _z(rows[matches[0]], entry)})
            continue
        if len(matches) == 1:
            reason = f"it names the same row as line {taken[matches[0]].line}"
        elif matches:
            differing = [c for c in known if any(facets[i].get(c) != facets[matches[0]].get(c) for i in matches)]
            reason = f"it matches {len(matches):,} rows, which differ in {', '.join(differing) or 'nothing'}"
        else:
            absent = [f"{column} {entry.cells[column]}" for column in columns if wanted[column] not in known[column]]
            reason = f"the study has no {' and no '.join(absent) or 'row with this combination'}"
        described = ", ".join(entry.cells[column] for column in _REQUIRED)
        unmatched.append(f"line {entry.line} ({described}): {reason}")

    notes = [note for note in document["notes"] if not note.startswith(_NOTE)]
    if silent := sum(entry.replications is None for entry in taken.values()):
        notes.append(
            f"{_NOTE}no replications are given for {counted(silent, 'value')}, so z assumes as many as this study "
            "used. If there were fewer, |z| is too large: add a replications column."
        )
    given = dict.fromkeys(column for entry in published.values for column in entry.cells)
    if ignored := [column for column in given if column not in known and column not in _REQUIRED + _OPTIONAL]:
        notes.append(f"{_NOTE}these columns name nothing in the study and were not used: {', '.join(ignored)}.")
    if unmatched:
        notes.append(f"{_NOTE}{counted(len(unmatched), 'row')} could not be compared. The first is {unmatched[0]}.")
    return {
        **document,
        "rows": rows,
        "notes": notes,
        "against": {
            "source": published.source,
            "compared": len(taken),
            "agree": sum(agrees(rows[position], THRESHOLD) for position in taken),
            "threshold": THRESHOLD,
            "unmatched": unmatched,
        },
    }
