"""What each row is said to be, by all the columns and conditions that speak of it."""

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.censoring import (
    Mark,
    holds_codes,
    holds_left_marks,
    read_left_marks,
    read_marks,
    survivors_among,
)
from jaxpower.io.reader.options import any_of, censored_when
from jaxpower.io.reader.outcomes import FAILED, LEFT, PLAINLY_CENSORED, may_be_no_failure
from jaxpower.io.reader.roles import Roles, censoring_columns
from jaxpower.io.reader.table import Column, Table, listing, quote
from jaxpower.io.reader.vocabulary import NO, NOTHING, YES, Kind, keyword

_MOST_LABELS = 200


def marks_of(table: Table, roles: Roles, running: np.ndarray) -> np.ndarray:
    """Each row's `Mark`. The times show that the `running` rows survived."""
    marks = _by_columns(table, roles.censoring, running)
    if roles.conditions:
        marks = _by_conditions(table, roles, running, marks)
    elif marks is None:
        survived = _by_modes(table, roles.mode, roles.is_told_what_failed, running) if roles.mode else running
        marks = np.where(survived, Mark.CENSORED, Mark.FAILED)
    return np.where(read_left_marks(table, roles.left_censored), Mark.LEFT, marks) if roles.left_censored else marks


def _by_columns(table: Table, columns: dict[Column, Kind], running: np.ndarray) -> np.ndarray | None:
    if not columns:
        return None
    (first, marks), *rest = [(column, read_marks(table, column, kind, running)) for column, kind in columns.items()]
    for column, other in rest:
        message = f"{first} and {column} disagree on censoring. Choose one with --censored-column or --event-column."
        table.refuse((other == Mark.CENSORED) != (marks == Mark.CENSORED), column, message)
        marks = np.maximum(marks, other)
    return marks


def _by_modes(table: Table, column: Column, is_told: bool, running: np.ndarray) -> np.ndarray:
    """The rows that survived."""
    survivors = survivors_among(column)
    known, letters = list(map(keyword, survivors)), ("c", "s", "n") if survivors else ()
    ended = [text for text in column.part(~running).distinct.texts if text not in survivors and not is_told]
    if doubtful := [text for text in ended if keyword(text) not in letters and may_be_no_failure(keyword(text), known)]:
        raise InputError(
            f"Among the modes in {column}, {listing(map(quote, doubtful))} may be no failure. Give "
            f"{censored_when(column, doubtful)} if those units did not fail, or --censored-column none if they did."
        )
    if running.any():
        # The times say which units survived, so a blank is a mode that nobody wrote down.
        survivors = {text for text in survivors if keyword(text) not in NOTHING - {"none"}}
    if survivors:
        labels = listing(quote(text) if text else "a blank" for text in sorted(survivors))
        table.notes.append(f"Censoring is read from {column}: {labels} means censored.")
    return running | column.rows_with(survivors)


def unnamed_modes(column: Column) -> np.ndarray:
    """The rows whose cell names no mode, even if the unit failed."""
    vague = {"unknown", "?", "masked"} | FAILED - {"f", "="}
    return column.rows_holding(vague) | column.rows_with(survivors_among(column))


def _by_conditions(table: Table, roles: Roles, running: np.ndarray, marks: np.ndarray | None) -> np.ndarray:
    """A row is censored if any option says so: a mode on a suspended unit does not make it a failure."""
    failing = [each for each in roles.conditions if each.option == "failed_when"]
    censoring = [each for each in roles.conditions if each.option == "censored_when"]
    censored = (~any_of(failing) if failing else running) | any_of(censoring)
    if roles.mode and not failing and all(each.column is roles.mode for each in censoring) and not running.any():
        censored |= roles.mode.rows_with(survivors_among(roles.mode))
    if failing and censoring and len({each.column for each in roles.conditions}) == 1:
        message = "the value {} must meet just one of --failed-when and --censored-when. Keep one of the two options."
        table.refuse(any_of(failing) == any_of(censoring), failing[0].column, message)
    if not {"censored", "event"} & roles.chosen.keys():
        _check_status_agrees(table, roles, censored)
    marks = np.where(censored, Mark.CENSORED, Mark.FAILED if marks is None else marks)
    for column in {each.column for each in roles.conditions}:
        marks[column.rows_holding(LEFT) & ~censored & holds_left_marks(column)] = Mark.LEFT
    said = "failures, and the others censored" if failing else "censored, and the others failed"
    unless = [*map(str, censoring if failing else ()), *(f"the {column}" for column in roles.censoring)]
    but = f", but for those censored by {' or '.join(unless)}" if unless else ""
    but = but or (", but for those with no end" if running.any() and not failing else "")
    table.notes.append(f"Rows that meet {' or '.join(map(str, failing or censoring))} are {said}{but}.")
    return marks


def _check_status_agrees(table: Table, roles: Roles, censored: np.ndarray) -> None:
    # Conditions on two columns add up, though they are often meant to hold both at once.
    failing = list(dict.fromkeys(each.column for each in roles.conditions if each.option == "failed_when"))
    for column, kind in censoring_columns(roles.free + failing * (len(failing) > 1)).items():
        if holds_codes(column):
            words = {Kind.CENSORED: YES, Kind.EVENT: NO}.get(kind, frozenset())
        else:
            words = frozenset() if column.mentions(hints.NOTES) else PLAINLY_CENSORED - {"removed"}
        named = any_of([each for each in roles.conditions if each.column is column])
        if (rows := column.rows_holding(words) & ~censored & ~named).any():
            labels = column.part(rows).distinct.texts
            typed = censored_when(column, labels)
            mend = f"Add {typed} if such units did not fail, or --censored-column none if they did."
            if column in failing:
                mend = f"Each --failed-when adds failures. In place of that on {column}, give {typed}."
            cause = next((each for each in roles.conditions if each.column is not column), None)
            raise table.error(
                int(np.argmax(rows)),
                f"the cell {quote(labels[0])} in {column} says censored, but {cause} makes the unit a failure. {mend}",
            )
    if len(failing) > 1:
        table.notes.append(
            "A row that meets any one --failed-when is a failure. For one mode among the failures, keep the condition "
            "on the mode, and name the survivors with --censored-when."
        )
    for column in roles.free:
        if column.kind is Kind.STATUS and holds_codes(column) and len(column.part(~censored).distinct.texts) > 1:
            table.notes.append(
                f"The rows that are counted as failures differ in {column}. If one of its values means censored, "
                "add it with --censored-when."
            )


def failure_labels(roles: Roles, failed: np.ndarray) -> dict[str, tuple[str, ...]]:
    """What the failures have in each column that speaks of them, the commonest first."""
    telling = [*roles.censoring, *(each.column for each in roles.conditions), roles.mode]
    telling += [column for column in roles.free if hints.names_failure(column) and not column.is_numeric]
    telling += [column for column in roles.free if not roles.knows_status and hints.may_tell_why(column, failed)]
    labels = {}
    for column in dict.fromkeys(filter(None, telling)):
        if column.position and column.keywords and not hints.holds_dates(column):
            rows = np.bincount(column.distinct.codes[failed])
            if 0 < len(order := np.argsort(-rows, kind="stable")[: np.count_nonzero(rows)]) <= _MOST_LABELS:
                labels[column.name or str(column)] = tuple(column.distinct.texts[code] for code in order)
    return labels
