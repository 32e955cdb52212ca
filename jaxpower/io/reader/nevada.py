"""A Nevada chart: a row for each period of shipment, and a column for each period of returns."""

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import dates
from jaxpower.io.reader.memory import add_column
from jaxpower.io.reader.numbers import read_tally
from jaxpower.io.reader.options import CONDITIONS, FLAGS, Columns
from jaxpower.io.reader.table import Column, Table, quote
from jaxpower.io.reader.vocabulary import NOTHING, TOTALS, fold

_LAYOUT = "A Nevada chart has a label, the number shipped, and then the returns of each period up to today."


def unfold_chart(table: Table, columns: Columns) -> tuple[Table, dict[str, Column | None]]:
    """A table of the periods' labels with a row for each age, and the columns of its times, status and counts."""
    idle = [FLAGS[role] for role in columns.given()]
    if idle := idle + [CONDITIONS[option] for option in ("failed_when", "censored_when") if columns.pairs(option)]:
        raise InputError(f"--nevada says what each column holds. Leave out {idle[0]}.")
    if len(table.columns) < 3:
        raise InputError(f"{_LAYOUT} These data have fewer than three columns. Add the others, or leave out --nevada.")
    labels, sizes, *periods = table.columns
    try:
        shipped = read_tally(table, sizes, "number shipped", "Correct it.")
        returns = np.array([read_tally(table, each, "number returned", "Correct it.", NOTHING) for each in periods]).T
    except InputError as error:
        raise InputError(f"{error} {_LAYOUT} Delete any other column.") from None
    ages = np.arange(len(periods)) - np.arange(len(shipped))[:, None] + 1
    _check_no_totals(periods[-1], shipped, returns)
    _check_alignment(table, labels, periods)
    for column, early in zip(periods, ((ages < 1) & (returns > 0)).T, strict=True):
        message = f"{column} has {{}} returned before these units' first period. Each row starts one column later"
        table.refuse(early, column, f"{message} than the row above. Move its returns under their periods.")
    survivors = shipped - returns.sum(1)
    table.refuse(survivors < 0, sizes, "more units were returned than the {} shipped. Give each period's own returns.")

    counts, ages = np.c_[returns, survivors], np.c_[ages, ages[:, -1]]
    rows, cells = np.nonzero((counts > 0) & (ages > 0))
    if not rows.size:
        raise InputError(f"No units were shipped, by {sizes}. {_LAYOUT}")
    table.notes.append(
        f"Read as a Nevada chart, with the numbers shipped in {sizes}, and {periods[-1]} as today. Ages are in periods."
    )
    if all(fold(text) in NOTHING for text in periods[-1].distinct.texts):
        table.notes.append(f"The {periods[-1]} is empty. If that period is still to come, delete the column.")
    if (unaged := shipped[len(periods) :].sum()) > 0:
        table.notes.append(f"Units shipped after the last period of returns are left out: {unaged:,} of them.")
    shipment = Column(labels.name, 1, [labels.text(row) for row in rows.tolist()])
    roles = {"time": ages[rows, cells], "event": cells < len(periods), "count": counts[rows, cells]}
    unfolded = Table([shipment], table.places[rows], table.place_name, table.notes)
    return unfolded, {role: add_column(unfolded, values.astype(float), "") for role, values in roles.items()}


def _check_no_totals(last: Column, shipped: np.ndarray, returns: np.ndarray) -> None:
    if returns.shape[1] > len(returns) > 1 and np.array_equal(returns.sum(1), shipped) and returns[:, -1].all():
        raise InputError(f"The {last} holds the units still out, and would be read as today's returns. Delete it.")
    is_sum = returns.shape[1] > len(returns) > 1 and np.array_equal(returns[:, :-1].sum(1), returns[:, -1])
    if last.words & TOTALS or (is_sum and returns[:, -1].sum() > 2):
        raise InputError(f"The {last} holds totals, and would be read as today's returns. Delete it.")


def _period(label: str) -> str:
    """The same for "Apr 2024" and "2024-04"."""
    days = dates.readings(label)[0]
    return fold(label) if np.isnan(days) else dates.as_iso(days)


def _check_alignment(table: Table, labels: Column, periods: list[Column]) -> None:
    """Ages come from positions, so no period may be missing, and the rows must not be pushed to the left."""
    shipments = [_period(labels.text(row)) for row in range(len(table.places))]
    names = [_period(column.name) for column in periods]
    shifts = [names.index(label) - row for row, label in enumerate(shipments) if label and label in names]
    # Names of months come round again, so it is enough that one shift fits.
    misfits = [
        [row for row, label in enumerate(shipments) if 0 <= row + shift < len(names) and label != names[row + shift]]
        for shift in dict.fromkeys(shifts)
    ]
    if misfits and all(misfits):
        row = misfits[0][0]
        raise table.error(
            row,
            f"the period {quote(labels.text(row))} is out of step with the columns. Give every period a row and a "
            "column, in order, with 0 where nothing was shipped or returned.",
        )
    if shifts and min(shifts, key=abs) > 0 and not any(label.isdigit() for label in shipments):
        table.notes.append(
            f"Ages count from {periods[0]}, which is before the first shipment. Delete the columns that precede it."
        )
    if len(shipments) > 1:
        corners = [fold(periods[cell].text(row)) not in NOTHING for row, cell in ((0, -1), (1, 0), (1, -1))]
        if corners == [True, True, False]:
            raise table.error(1, "the returns seem to be listed by age. Move them right, under their periods.")
