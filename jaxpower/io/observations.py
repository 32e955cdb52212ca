"""From what a file holds, and the scheme that the user names, to a sample."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.io.documents import DataSummary
from jaxpower.io.reader import LifeData
from jaxpower.io.terms import read_scheme
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.likelihood import CHUNK
from jaxpower.sampling.sample import RECORD_KINDS, Sample
from jaxpower.sampling.schemes import Complete, Progressive, Records, Scheme, Type1, Type2


@dataclasses.dataclass(frozen=True)
class Observations:
    """Records are in the order that they were set, and other times ascend."""

    data: LifeData
    kind: str
    scheme: Scheme | None  # with its counts filled in; a right-censored sample has none
    rows: np.ndarray  # each time's row in the data
    times: np.ndarray
    failures: np.ndarray
    censored: np.ndarray
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return int(self.failures.sum() + self.censored.sum())

    def summary(self) -> DataSummary:
        many = isinstance(self.scheme, Progressive) and len(self.times) > 30
        return DataSummary(
            source=self.data.source,
            column=self.data.column,
            scheme=self.kind if self.scheme is None or many else self.scheme.canonical(),
            values=len(self.data.times),
            units=self.size,
            failures=int(self.failures.sum()),
            censored=int(self.censored.sum()),
            records=len(self.times) if self.kind in RECORD_KINDS else None,
        )

    def sample(self) -> Sample:
        """Padded with times of no weight to one of a few lengths, so that most new data needs no new compilation."""
        count, unit = len(self.times), self.times.max()
        padding = (max(32, 1 << (count - 1).bit_length()) - count) if count <= CHUNK else -count % CHUNK
        near = self.times > unit / 2
        offset = np.where(
            near, np.log1p(np.where(near, (self.times - unit) / unit, 0)), np.log(self.times) - np.log(unit)
        )
        failures, censored = (np.pad(weights.astype(float), (padding, 0)) for weights in (self.failures, self.censored))
        at_end_only = self.kind in ("type1", "type2")
        withdrawn = None if not censored.any() else censored[-1:] if at_end_only else censored
        times = Magnitude(
            np.asarray(unit), np.pad(offset, (padding, 0), constant_values=offset[np.argmax(self.failures > 0)])
        )
        return Sample(self.kind, times, failures, withdrawn)

    def check_support(self, model: Model) -> None:
        lower, upper = model.known_extent()
        # Records are taken from a series, all of which must be possible.
        series = self.kind in RECORD_KINDS
        times, rows = (self.data.times, np.arange(len(self.data.times))) if series else (self.times, self.rows)
        failed, withdrawn = (True, False) if series else (self.failures > 0, self.censored > 0)
        outside = (failed & (times < lower)) | (times > upper) | (withdrawn & (times == upper))
        if outside.any():
            first = np.flatnonzero(outside)[np.argmin(rows[outside])]
            place = (
                f"At {self.data.where(int(rows[first]))}," if rows[first] < len(self.data.times) else "The test's end,"
            )
            what = "a unit outlives" if times[first] == upper else "the time"
            fixed = [end for end in model.family.support if end in model.fixed]
            mend = (
                f"Fix {fixed[0]} elsewhere or leave it free" if fixed else "Rescale the times, or choose another model"
            )
            raise InputError(
                f"{place} {what} {times[first]:.15g}, which is outside the support of {model.family.name}, "
                f"({lower:g}, {upper:g}). {mend}."
            )


def observe(data: LifeData, scheme: Any = None) -> Observations:
    scheme = None if scheme is None else read_scheme(scheme)
    counts = np.ones(len(data.times), np.int64) if data.counts is None else data.counts
    flags = np.zeros(len(data.times), bool) if data.censored is None else data.censored
    removed = np.zeros_like(counts) if data.removed is None else data.removed
    if counts.sum(dtype=float) + removed.sum(dtype=float) > limits.UNITS:
        raise InputError(f"The counts add up to more than {limits.UNITS:,} units. Check the column of counts.")
    if isinstance(scheme, Records):
        if flags.any() or removed.any():
            raise InputError(f"{scheme} cannot be censored, but the data has censored units. Remove one of the two.")
        return _records(data, scheme)
    order = np.lexsort((flags, data.times))
    failures, censored = np.where(flags, 0, counts)[order], (np.where(flags, counts, 0) + removed)[order]
    found = Observations(data, "right_censored", None, order, data.times[order], failures, censored)
    if isinstance(scheme, Type1 | Type2):
        return _stopped(found, scheme)
    if isinstance(scheme, Progressive) or (scheme is None and data.removed is not None and not flags.any()):
        return _progressive(found, scheme or Progressive())
    if scheme is not None and not isinstance(scheme, Complete):
        raise InputError(f"{scheme} is a scheme to simulate. To fit data, name a built-in one.")
    if censored.any():
        if scheme is not None:
            raise InputError(f"The scheme is complete, but {censored.sum()} units are censored. Leave the scheme out.")
        return found
    _agree(scheme, "n", found.size, "units")
    return dataclasses.replace(found, kind="complete", scheme=Complete(found.size))


def _agree(scheme: Any, name: str, found: int, what: str) -> None:
    if getattr(scheme, name, None) not in (None, found):
        raise InputError(f"{scheme} does not match the data, which has {found} {what}. Mend {name}, or leave it out.")


def _records(data: LifeData, scheme: Records) -> Observations:
    lower = scheme.kind == "lower_records"
    signed = data.times if lower else -data.times
    if len(signed) > 2 and np.all(np.diff(signed) > 0):
        other = "upper_records" if lower else "lower_records"
        raise InputError(
            f"The values strictly {'rise' if lower else 'fall'}, so they hold just one of {scheme.name}. "
            f"Use --scheme {other}, or put the rows in the order that they were observed."
        )
    rows = np.flatnonzero(np.r_[True, signed[1:] < np.minimum.accumulate(signed)[:-1]])
    _agree(scheme, "m", len(rows), "records")
    ones = np.ones(len(rows), np.int64)
    notes: tuple[str, ...] = ()
    if len(rows) == 1 and len(signed) > 1:
        notes = (f"Only the first of {len(signed)} values is a record. Are the rows in the order of observation?",)
    return Observations(data, scheme.kind, type(scheme)(len(rows)), rows, data.times[rows], ones, 0 * ones, notes)


def _stopped(found: Observations, scheme: Type1 | Type2) -> Observations:
    """A test that stopped at a failure or at a time. The survivors may be listed in the data, or left to n."""
    failed, listed = found.failures > 0, found.censored > 0
    count = int(found.failures.sum())
    if scheme.n is None and not listed.any():
        raise InputError(f"{scheme} does not say how many units were on test. Write {scheme.name}(n=...).")
    units = scheme.n or found.size
    if count > units:
        raise InputError(f"The data has {count} failures, but {scheme} has only {units} units. Mend n.")
    if listed.any():
        _agree(scheme, "n", found.size, "units")
    rows, times, failures = found.rows[failed], found.times[failed], found.failures[failed]
    if isinstance(scheme, Type2):
        if count == 0:
            raise InputError("A Type-II test stops at a failure, and the data has none. Leave the scheme out.")
        _agree(scheme, "r", count, "failures")
        end, whole = times[-1], Type2(units, count)
    else:
        if scheme.time is None and not listed.any():
            raise InputError(f"{scheme} does not say when the test stopped. Write type1(n={units},time=...).")
        end = scheme.time or found.times[-1]
        if count and times[-1] > end:
            raise InputError(
                f"At {found.data.where(int(rows[-1]))}, the failure at {times[-1]:g} is after the test stopped "
                f"at {end:g}. "
                "Mend the time, or mark that unit as censored."
            )
        whole = Type1(units, float(end))  # type: ignore[assignment]
        if units > count:
            rows, times, failures = (
                np.append(rows, len(found.data.times)),
                np.append(times, end),
                np.append(failures, 0),
            )
    astray = listed & (found.times != end)
    if astray.any():
        raise InputError(
            f"At {found.data.where(int(found.rows[astray][0]))}, a unit is censored at {found.times[astray][0]:g}, but "
            f"{scheme.name} censors only at the end, {end:g}. Leave the scheme out to fit right-censored data."
        )
    censored = np.zeros_like(failures)
    censored[-1] = units - count
    return Observations(found.data, scheme.name, whole, rows, times, failures, censored)


def _progressive(found: Observations, scheme: Progressive) -> Observations:
    if (found.failures == 0).any():
        raise InputError("A progressive sample lists failures only, but some rows are censored. Leave the scheme out.")
    if found.failures.sum() > limits.ROWS:
        raise InputError(f"A progressive sample may have {limits.ROWS:,} failures at most. Check the column of counts.")
    rows, times = np.repeat(found.rows, found.failures), np.repeat(found.times, found.failures)
    removed = np.zeros(len(times), np.int64)
    removed[np.cumsum(found.failures) - 1] = found.censored
    if scheme.removed is None and found.data.removed is None:
        raise InputError("progressive needs the removals. Give --removed-column, or progressive(removed=[...]).")
    if scheme.removed is not None:
        if len(scheme.removed) != len(times):
            raise InputError(f"There are {len(times)} failures but {len(scheme.removed)} removals. Give one for each.")
        if found.data.removed is not None and tuple(removed) != scheme.removed:
            raise InputError("The scheme's removals differ from those in the data. Leave the scheme out.")
        removed = np.array(scheme.removed)
    return Observations(
        found.data, "progressive", Progressive(tuple(removed)), rows, times, np.ones_like(removed), removed
    )
