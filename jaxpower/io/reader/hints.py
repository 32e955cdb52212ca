"""What a column's name or cells hint at. A hint is never enough to read a column by, only to ask about it."""

import re
from collections.abc import Callable

import numpy as np

from jaxpower.io.reader.cells import is_missing, is_range
from jaxpower.io.reader.dates import is_date
from jaxpower.io.reader.outcomes import is_in_use, may_have_failed, may_have_survived
from jaxpower.io.reader.table import Column
from jaxpower.io.reader.vocabulary import (
    CENSORED_NAMES,
    HOW_MANY,
    TIME,
    UNITS,
    Kind,
    fold,
    keyword,
    kind_of,
    word_set,
    words,
)

_MOST_REASONS = 30

_MEASUREMENTS = word_set(
    "temp temperature temperatur celsius kelvin degrees deg humidity rh volt volts voltage kv amps ampere watts power "
    "load stress strain pressure psi bar mpa ksi force torque speed rpm hz khz length width height depth thickness "
    "diameter mass kg lb lbs grams mm cm size dose hardness resistance ohms vibration amplitude flow ph price cost "
    "score bmi density viscosity roughness altitude latitude longitude rating capacity"
)
NOTES = word_set("note notes comment comments remark remarks description details memo bemerkung kommentar")
CALENDAR = word_set("date dates datum timestamp year yr calendar jahr")

# The units that a name may have for another reason, such as "min" or "second", are left out.
_TIMES = (TIME | UNITS - word_set("d mi min ms second year mm mpa gpa")) | word_set(
    "wk wks mo mos mths kilometers kilometres kilometer distance odometer odo followup follow fu fup survival surv "
    "tenure lifespan longevity exposure usage elapsed period spell os pfs dfs rfs efs tte ttr mis tis tsn tso csn "
    "lenfol revolutions revs landings actuations operations starts kcycles megacycles exit stop end"
)
_ENTRY = word_set("entry enter entered entrance enrol enroll enrolled enrolment enrollment delayed delay tl ageentry")
_CUTOFF = word_set("cutoff cut horizon window tr")
INSPECTION = word_set(
    "inspected inspection inspections insp inspect checked check exam examined examination visit readout"
)
_LOWER = word_set("lower low lo l lb last previous prev prior ltime xl after earliest")
_START = word_set(
    "start started starting begin beginning from since left min initial first tstart starttime baseline install "
    "installed installation purchase acquired beginn von debut inicio desde"
)
BEGINNING = _START | word_set("ship shipped build built sold manufacture manufactured production birth born")
_END = word_set(
    "end ended ending stop to until upper right high hi u r ub max next before latest rtime utime xr tstop endtime "
    "stoptime exit finish final ende bis fin hasta"
)
_AROUND_ENDS = _TIMES | word_set(
    "t x at of in on the bound limit interval point endpoint state seen known ok good working alive pass passed "
    "negative test observation observed obs study monitoring watch service failure value off observable possible "
    "reporting"
)

_STATUS = word_set(
    "status state condition cond outcome result disposition fate flag indicator ind event events ev evt censor cens "
    "cen censored censoring zustand etat"
)
CODES = word_set("code type kind category d e c")
_MODE = word_set("mode modes cause reason mechanism")
_FAILURE = _MODE | word_set(
    "fail fails failed failure failures fault defect defective broken broke crack cracked death deaths died dead dod "
    "return returned returns claim claims rma repair repaired replaced replacement removed removal scrapped retired "
    "relapse symptom damage"
)
_SURVIVORS = CENSORED_NAMES | word_set(
    "censoring censor suspensions susp survivor survivors surviving unfailed runouts working passed operating intact "
    "ok good unbroken nonfailures"
)
_AT_RISK = word_set("risk atrisk nrisk entering inspected tested examined exposed trials remaining")
_NUMBERING = word_set("id no nr num number # tag")
_UNITS_SEEN = HOW_MANY | word_set(
    "total quantity items samples sample size shipped sold sales produced population fleet installed checked"
)
_LEFT_CENSORING = word_set("nondetect nondetects nd bdl lod loq mdl detect detected detection below lcens leftcensored")
_COUNTS = word_set(
    "weight wt wgt w f fi k m ni amount no # nfail cnt total tally fweight samplesize groupsize multiplier pcs howmany"
)


def _words_and_units(column: Column) -> set[str]:
    """Those in its brackets too."""
    return set(re.findall(r"[^\W\d_]+", fold(column.name[:200])))


def is_measurement(column: Column) -> bool:
    """By its name, or by the unit in its brackets."""
    every = _words_and_units(column) | column.words
    return bool(every & _MEASUREMENTS) and not column.words & TIME and column.words not in ({"lb"}, {"sample", "size"})


def is_harmless(column: Column) -> bool:
    if names_truncation(column) and not column.is_numeric:
        return True
    return column.kind is Kind.LABEL or column.mentions(NOTES) or is_measurement(column) or _holds_places(column)


def holds_dates(column: Column) -> bool:
    return _mostly(column, is_date)


def holds_ranges(column: Column) -> bool:
    return not column.is_numeric and not is_harmless(column) and _mostly(column, is_range)


def may_tell_why(column: Column, failed: np.ndarray) -> bool:
    """Why the lives ended, in any language: the failures share a few labels, and no survivor has one of them."""
    if column.is_numeric or not column.keywords or is_harmless(column) or holds_dates(column) or holds_serials(column):
        return False
    labels = column.part(failed).values
    is_few = 1 < len(labels) < min(_MOST_REASONS, failed.sum())
    return is_few and max(map(len, labels)) > 1 and labels.isdisjoint(column.part(~failed).values)


def _mostly(column: Column, test: Callable[[str], object]) -> bool:
    cells = [cell for cell in column.sample if not is_missing(cell) and not is_in_use(keyword(cell))]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def names_time(column: Column) -> bool:
    name = column.words
    if is_measurement(column) or name & {"id", "no", "number", "date", "build", "production", "manufacture"}:
        return False
    if name & {"year", "yr"}:
        return bool(np.all(column.glimpse < 1000))
    return bool(name & _TIMES) or any("time" in word and word != "timestamp" for word in name)


def names_identifier(column: Column) -> bool:
    """Of a unit, and not of a lot, a site or a kind of part."""
    name, rest = column.words, column.words - _NUMBERING
    if name & {"sn", "vin", "barcode"} or name == {"s", "n"} or any(re.match("ser(?:ial|ien|$)", x) for x in name):
        return True
    if rest <= {"unit", "item", "specimen", "subject", "patient", "device", "asset", "equipment"}:
        return bool(rest or name & {"id", "tag"})
    return "id" in name and kind_of(" ".join(rest)) is Kind.UNKNOWN and not rest & {"subset", "test", "work", "mode"}


def holds_serials(column: Column) -> bool:
    """Under a name of no known kind, labels with digits that seldom repeat, such as P-101."""
    cells = [cell for cell in column.sample if not is_missing(cell)]
    if kind_of(" ".join(column.words - _NUMBERING)) is not Kind.UNKNOWN or is_measurement(column):
        return False
    if names_failure(column) or column.mentions(CODES) or (column.is_numeric and not column.mentions(_NUMBERING)):
        return False
    is_varied = len(set(cells)) > max(2, 0.7 * len(cells)) and "of" not in column.words
    return is_varied and all(re.fullmatch(r"[\w/-]*\d[\w/-]*", cell) for cell in cells)


def counts_usage(column: Column) -> bool:
    """Whether the name has a unit of life, such as cycles, so that its numbers are no dates."""
    return bool(_words_and_units(column) & UNITS - {"year", "yr", "month", "week", "day"})


def names_truncation(column: Column) -> bool:
    return any("trun" in word and "trunk" not in word for word in column.words)


def names_end_plainly(column: Column) -> bool:
    """So plainly that it is asked about whatever its values are."""
    return names_truncation(column) or bool(column.words & (_ENTRY - {"tl", "delay"} | {"start", "cutoff"}))


def end_roles(column: Column) -> tuple[str, ...]:
    """The ends of a life, or of the watch over it, that the name may stand for. The likeliest is first."""
    name = column.words
    if is_measurement(column) or name & CALENDAR or name & {"id", "no", "number", "order"}:
        return ()
    if numbered := re.fullmatch(r"_?(?:t|time|age|x)[_ .]?([012])", fold(column.name)):
        return {"0": ("entry", "lower"), "1": ("lower", "entry"), "2": ("upper", "cutoff")}[numbered[1]]
    if names_truncation(column):
        return "entry", "cutoff"
    if name & _ENTRY:
        return ("entry",)
    if name & _CUTOFF and (name <= _AROUND_ENDS | _CUTOFF or "cutoff" in name):
        return ("cutoff",)
    if name <= _AROUND_ENDS | _LOWER | _START | _END | INSPECTION:
        if name & _LOWER:
            return ("lower",)
        if name & _START:
            return "lower", "entry"
        if name & _END - {"to"} or (name <= {"to", "time", "age"} and "to" in name):
            return "upper", "cutoff"
    if name & _TIMES and name & {"start", "started", "began", "begin", "previous", "prior", "initial", "first"}:
        return "entry", "lower"
    return ("lower", "upper") if name & INSPECTION and not name & {"by", "site"} else ()


def names_status(column: Column) -> bool:
    if column.words & {"condition", "cond"} and column.words & {"test", "operating", "storage", "ambient", "use"}:
        return False
    is_job = bool(column.words & {"maint", "maintenance"}) and column.words <= CODES | {"maint", "maintenance"}
    return (is_job or column.mentions(_STATUS)) and not _holds_places(column)


def _holds_places(column: Column) -> bool:
    """A state may be Texas."""
    cells = {cell for cell in column.sample if not is_missing(cell)}
    if column.words != {"state"} or column.is_numeric or any(map(may_have_failed, map(fold, cells))):
        return False
    is_postal = all(re.fullmatch("[A-Z]{2}", cell) for cell in cells)
    return is_postal or (len(cells) > 3 and not any(map(may_have_survived, map(fold, cells))))


def names_failure(column: Column) -> bool:
    return column.mentions(_FAILURE) or {"end", "date"} <= column.words


def names_mode(column: Column) -> bool:
    return column.mentions(_MODE)


def names_survivors(column: Column, beside_failures: bool = False) -> bool:
    # "Running hours" and "operating time" are lifetimes, unless the failures have a column of their own.
    is_usage = is_measurement(column) or (column.words & _TIMES and not beside_failures)
    in_use = {"running", "operating", "working"} if is_usage else set()
    denies = column.words & {"not", "non", "un"} and column.words & _FAILURE
    return bool(column.words & _SURVIVORS - in_use or denies)


def names_units_at_risk(column: Column) -> bool:
    rest = column.words - _AT_RISK - _UNITS_SEEN - {"of", "parts", "specimens"}
    return column.mentions(_AT_RISK) and (not rest or (rest == {"at"} and "risk" in column.words))


def names_units(column: Column) -> bool:
    return bool(column.words) and column.words <= _UNITS_SEEN | _AT_RISK | {"of", "on", "test", "in", "service"}


def names_left_censoring(column: Column) -> bool:
    return column.mentions(_LEFT_CENSORING) or ("left" in column.words and end_roles(column)[:1] != ("entry",))


def names_count(column: Column) -> bool:
    name = "".join(words(column.name))
    if (is_measurement(column) and name not in _COUNTS) or re.search(r"\b(?:kg|g|lbs?|hz)\b", fold(column.name)):
        return False
    if name in _COUNTS or name.startswith(("numberof", "numof", "noof")):
        return True
    if is_harmless(column) or names_time(column) or column.words & CALENDAR:
        return False
    if names_failure(column) and not column.mentions(_MODE | {"code", "type"}):
        return True
    is_plural = len(column.words) == 1 and re.fullmatch(r".{2,}[^sui]s", name)
    return bool(is_plural or column.words & (HOW_MANY - {"no"} | {"samples"}))
