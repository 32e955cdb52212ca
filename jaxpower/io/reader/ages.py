"""Lives that run from a start to an end."""

from dataclasses import dataclass

import numpy as np

from jaxpower.errors import InputError, unknown
from jaxpower.io.reader import dates
from jaxpower.io.reader.moments import NO_YEAR, Calendar, calendar_of, read_dates, read_readings, settle_order
from jaxpower.io.reader.options import Columns
from jaxpower.io.reader.roles import Chosen
from jaxpower.io.reader.table import Column, Table, cell_text, quote

_SECONDS_IN = {"hours": 3_600, "days": 86_400, "weeks": 604_800, "months": 2_629_800, "years": 31_557_600}
_DATED = Calendar.WRITTEN, Calendar.PACKED


@dataclass(frozen=True)
class Clock:
    """How the start and the ends are read. `unit` is None where they are plain numbers."""

    unit: str | None
    order: str | None
    is_order_given: bool
    as_of: str | None

    def read(self, table: Table, column: Column) -> np.ndarray:
        return read_dates(table, column, self.order, self.is_order_given) if self.unit else read_readings(table, column)

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        if self.unit is None:
            return end - start
        # To the millisecond, so that equal lives are tied whatever their dates.
        return np.round(86_400 * (end - start), 3) / _SECONDS_IN[self.unit]

    def last_moment(self) -> float:
        """That of --as-of."""
        text = self.as_of or ""
        try:
            (moment,) = self.read(Table([], np.ones(1, int), ""), Column("", 0, [text]))
        except InputError:
            moment = np.nan
        if np.isnan(moment):
            wanted = (
                "a date, best with the year first, as in --as-of 2025-06-30"
                if self.unit
                else "a number, as the starts are"
            )
            raise InputError(f"--as-of needs {wanted}, and got {quote(text)}.")
        return float(moment)


def clock_of(table: Table, chosen: Chosen, columns: Columns) -> Clock | None:
    """None where the sheet gives the lives themselves."""
    start, end = chosen.get("start"), chosen.get("end")
    ends = [column for role in ("end", "lower", "upper") if (column := chosen.get(role))]
    options = {"--as-of": columns.as_of, "--time-unit": columns.time_unit, "--date-order": columns.date_order}
    if start is None:
        if idle := [flag for flag, value in {"--end-column": end, **options}.items() if value is not None]:
            raise InputError(f"{idle[0]} is for lives that run from --start-column to --end-column. Give both of them.")
        return None
    if (
        chosen.get("time") not in (None, end)
        or len(ends) != (1 if end else 2)
        or (columns.as_of is not None and not end)
    ):
        raise InputError(
            "A life runs from --start-column to --end-column, with no --column. In place of --end-column and --as-of, "
            "--lower-column with --upper-column may give the moments between which it ended."
        )
    as_of = None if columns.as_of is None else cell_text(columns.as_of)
    unit = None if columns.time_unit is None else str(columns.time_unit).lower().removesuffix("s") + "s"
    if unit is not None and unit not in _SECONDS_IN:
        raise unknown("--time-unit", str(columns.time_unit), _SECONDS_IN)
    order = settle_order(columns.date_order, [start, *ends], table.columns)
    kinds = [calendar_of(column) for column in (start, *ends) if column.sample]
    is_serial = set(kinds) <= {Calendar.SERIAL, None} and calendar_of(start) is Calendar.SERIAL
    # The hours on a meter may lie where a spreadsheet's days do.
    says_dates = (
        unit not in (None, "hours") or "date" in start.words or calendar_of(Column("", 0, [as_of or ""])) in _DATED
    )
    is_written = any(dates.is_date(cell) for column in (start, *ends) for cell in column.sample)
    # A few ends that are read off a meter may look packed by chance.
    is_packed = Calendar.PACKED in kinds and calendar_of(start) is not None
    if is_written or is_packed or (is_serial and says_dates):
        unit = unit or "days"
    elif unit is None or (unit == "years" and calendar_of(start) is Calendar.YEARS):
        unit = None
    else:
        raise InputError(
            f"--time-unit is for dates, and {start} holds plain numbers. Leave it out: the lives are in their unit."
        )
    return Clock(unit, order, columns.date_order is not None, as_of)


def count_ages(table: Table, chosen: Chosen, clock: Clock) -> tuple[Chosen, np.ndarray | None]:
    """The columns with ages in place of moments, and the rows that have no end."""
    start, end = chosen["start"], chosen.get("end")
    assert start is not None
    began = clock.read(table, start)
    table.refuse(np.isnan(began), start, f"{start} has no start ({{}}). Fill it in, or delete the row.")
    aged, running = dict(chosen), None
    for role in ("lower", "upper", "entry", "cutoff"):
        column = chosen.get(role)
        is_watch = role in ("entry", "cutoff")
        if column and (not is_watch or _is_on_the_calendar(column, start, clock)):
            ages = clock.between(began, clock.read(table, column))
            if role != "entry":
                table.refuse(ages < 0, column, f"{{}} in {column} is before the start. Correct one of them.")
            # A unit that began after the watch did was watched from new.
            aged[role] = Column(column.name, column.position, np.maximum(ages, 0))
            table.apart.append(column)
            table.columns = [aged[role] or each if each is column else each for each in table.columns]
    note = f"Ages are counted from {start}" + (f", in {clock.unit}" if clock.unit else "")
    if clock.unit and clock.order:
        note += f", with the {'day' if clock.order == 'dmy' else 'month'} first in dates"
    if end is not None:
        ended = clock.read(table, end)
        running = np.isnan(ended)
        _check_ends_are_past(table, clock, start, end, ended)
        table.refuse(ended < began, end, f"the end {{}} is before the start in {start}. Correct one of them.")
        if clock.as_of is not None:
            last = clock.last_moment()
            # A date with no time of day stands for the whole day.
            latest = last + (1 - 1e-8 if clock.unit and last.is_integer() else 0)
            if clock.unit and dates.zone_of(clock.as_of) is None and (zone := _last_zone(start, began, end, ended)):
                last, latest = last - zone, latest - zone
            for column, moments in ((start, began), (end, ended)):
                message = f"{{}} in {column} is after --as-of. Give --as-of the moment at which the data were taken."
                table.refuse(moments > latest, column, message)
            if chosen.get("censored", end) is not None:
                _refuse_earlier_exits(table, chosen, clock, began, ended, last)
            ended = np.where(running, np.maximum(last, began), ended)
            shown = dates.as_iso(clock.last_moment()) if clock.unit else clock.as_of
            note += f". Rows with no end were still running as of {shown}: {running.sum():,} of them"
        table.refuse(
            np.isnan(ended),
            end,
            f"{end} has no end. If such units were still running, say when with --as-of, "
            f"as in --as-of {_latest(clock, began, ended)}, the latest in the data.",
        )
        aged["time"] = Column(end.name, end.position, clock.between(began, ended))
    table.notes.append(note + ".")
    return aged, running


def _last_zone(start: Column, began: np.ndarray, end: Column, ended: np.ndarray) -> float | None:
    """That of the latest moment in the data, which an --as-of with no zone shares."""
    row = int(np.nanargmax(np.fmax(began, ended)))
    return dates.zone_of((start if np.isnan(ended[row]) else end).text(row))


def _check_ends_are_past(table: Table, clock: Clock, start: Column, end: Column, ended: np.ndarray) -> None:
    """An export may write a day far ahead for no end."""
    mend = "If it stands for no end, leave it blank and give --as-of."
    if clock.unit is None and calendar_of(start) is Calendar.YEARS:
        table.refuse(ended == NO_YEAR, end, f"{{}} in {end} is no year. {mend}")
    elif clock.unit and clock.as_of is None and np.fmax.reduce(ended) > dates.today() + 2:
        table.notes.append(f"The end {quote(end.text(int(np.nanargmax(ended))))} in {end} is still to come. {mend}")


def _refuse_earlier_exits(
    table: Table, chosen: Chosen, clock: Clock, began: np.ndarray, ended: np.ndarray, last: float
) -> None:
    """Under any name, dates that only the units with no end have of their own may say when those left."""
    running = np.isnan(ended)
    for column in table.columns if running.any() and not running.all() else ():
        if column in chosen.values() or not _is_on_the_calendar(column, chosen["start"] or column, clock):
            continue
        try:
            moments = clock.read(table.part(np.arange(len(began))), column)
        except InputError:
            continue
        if (np.isnan(moments) | (moments == ended))[~running].all():
            table.refuse(
                running & (moments > began) & (moments < last),
                column,
                f"a unit with no end has {{}} in {column}, yet would count as running until --as-of. If such units "
                f"were last seen then, copy these to {chosen['end']}, and add a column of status with F for the "
                "failures and S for the rest. If the column is about something else, delete it.",
            )


def _is_on_the_calendar(column: Column, start: Column, clock: Clock) -> bool:
    """Otherwise an entry or a cutoff is an age already."""
    own = calendar_of(column)
    return own in (*_DATED, Calendar.SERIAL) if clock.unit else own is calendar_of(start) is Calendar.YEARS


def _latest(clock: Clock, began: np.ndarray, ended: np.ndarray) -> str:
    latest = float(np.fmax(began, ended).max())
    return dates.as_iso(np.floor(latest)) if clock.unit else cell_text(latest)
