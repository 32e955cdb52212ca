"""What each row is said to be, by all the columns and conditions that speak of it."""

import numpy as np

from jaxpower.io.reader import hints
from jaxpower.io.reader.censoring import Mark, holds_codes, holds_left_marks, read_left_marks, read_marks
from jaxpower.io.reader.conditions import any_of
from jaxpower.io.reader.modes import refuse_doubtful_modes, survivors_among
from jaxpower.io.reader.roles import Roles, censoring_columns
from jaxpower.io.reader.table import Column, Table, listing, quote
from jaxpower.io.reader.vocabulary import CENSORED, LEFT, NO, YES, Kind


def marks_of(table: Table, roles: Roles, times_tell: bool) -> np.ndarray | None:
    """Each row's `Mark`, if any column or condition gives one. `times_tell` says that the times show survivors."""
    marks = _by_conditions(table, roles) if roles.conditions else _by_columns(table, roles.censoring)
    if marks is None and roles.mode and not times_tell:
        marks = _by_modes(table, roles.mode, roles.is_told_what_failed)
    if roles.left_censored is None:
        return marks
    return np.where(read_left_marks(table, roles.left_censored), Mark.LEFT, Mark.FAILED if marks is None else marks)


def _by_columns(table: Table, columns: list[tuple[Column, Kind]]) -> np.ndarray | None:
    if not columns:
        return None
    (first, marks), *rest = [(column, read_marks(table, column, kind)) for column, kind in columns]
    for column, other in rest:
        table.refuse(
            (other == Mark.CENSORED) != (marks == Mark.CENSORED),
            column,
            f"{first} and {column} disagree on censoring. Choose one with --censored-column or --event-column.",
        )
        marks = np.maximum(marks, other)
    return marks


def _by_modes(table: Table, column: Column, is_told: bool) -> np.ndarray:
    survivors = survivors_among(column)
    if not is_told:
        refuse_doubtful_modes(column, survivors)
    if survivors:
        labels = listing(quote(text) if text else "a blank" for text in sorted(survivors))
        table.notes.append(f"Censoring is read from {column}: {labels} means censored.")
    return np.where(column.rows_with(survivors), Mark.CENSORED, Mark.FAILED)


def _by_conditions(table: Table, roles: Roles) -> np.ndarray:
    failing = [each for each in roles.conditions if each.option == "failed_when"]
    censoring = [each for each in roles.conditions if each.option == "censored_when"]
    censored = any_of(censoring) if censoring else ~any_of(failing)
    if roles.mode and not failing and all(each.column is roles.mode for each in censoring):
        censored |= roles.mode.rows_with(survivors_among(roles.mode))
    if failing and censoring:
        message = "the value {} must meet just one of --failed-when and --censored-when. Keep one of the two options."
        table.refuse(any_of(failing) == censored, failing[0].column, message)
    for column, kind in [] if {"censored", "event"} & roles.chosen.keys() else censoring_columns(roles.free):
        if holds_codes(column):
            words = {Kind.CENSORED: YES, Kind.EVENT: NO}.get(kind, frozenset())
        else:
            words = frozenset() if hints.is_note(column) else CENSORED - {"right", "pass", "passed", "removed"}
        table.refuse(
            _rows_with(column, words) & ~censored,
            column,
            f"the cell {{}} in {column} says censored, but {roles.conditions[0]} makes the unit a failure. Add the "
            "value to --censored-when, or give --censored-column none to ignore that column.",
        )
    marks = np.where(censored, Mark.CENSORED, Mark.FAILED)
    for column in {each.column for each in roles.conditions}:
        marks[_rows_with(column, LEFT) & ~censored & holds_left_marks(column)] = Mark.LEFT
    said = "censored, and the others failed" if censoring else "failures, and the others censored"
    table.notes.append(f"Rows that meet {' or '.join(map(str, censoring or failing))} are {said}.")
    return marks


def _rows_with(column: Column, words: frozenset[str]) -> np.ndarray:
    texts, codes = column.distinct
    return np.array([column.keywords.get(text) in words for text in texts])[codes]
