"""What headers and cells mean. Words are listed in lower case, without accents."""

import re
import unicodedata
from enum import Enum, auto


def word_set(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


# What tools write for an empty cell.
BLANK = word_set("na n/a nan nat null <na>") | {""}
NOTHING = BLANK | word_set("none - -- --- – — . *")
YES = word_set("1 true t yes y ja oui si wahr vrai")
NO = word_set("0 false f no n nein non falsch faux")
MISSING = BLANK | word_set("n.a none nil missing lost unknown inf infinity nd n.d error err tbd")
TOTALS = word_set("total totals subtotal grand_total sum summe gesamt somme totale suma")
AVERAGES = word_set("mean average avg median sd std stdev std_dev variance mittelwert moyenne")
EXTREMES = word_set("min max minimum maximum count")
# Not "s", which after a number may as well mean suspended.
UNITS = word_set(
    "h hr hrs hour hours min mins minute minutes sec secs second seconds ms d day days week weeks month months "
    "yr yrs year years cycle cycles km mi mile miles mm mpa gpa"
)

TIME = word_set(
    "time times lifetime lifetimes life lives duration durations age ttf tbf survtime futime stime hours hour hrs "
    "minutes seconds days weeks months years cycles miles mileage km zeit dauer lebensdauer stunden temps duree "
    "heures tiempo horas tempo tijd"
)
_VALUE = word_set("t x y value values data obs observation observations strength level measurement wert valeur valor")
_LABEL = word_set(
    "id index idx unnamed row rownames unit item serial sn specimen sample subject patient device part case rank "
    "order name no nr i # batch lot group sex gender male female treatment treated trt arm site grade class "
    "date timestamp year prufling probe"
)
# Labels too, but only by themselves: "tool wear" is a measurement.
_GROUPING = word_set(
    "operator technician inspector tester analyst team crew shift customer supplier vendor manufacturer brand make "
    "product model design material version revision plant factory line machine rig station bench chamber oven "
    "fixture tool bay rack lab location region country city zone area depot fleet position side wheel axle eye hand "
    "channel slot cavity wafer block replicate rep run center centre clinic hospital inst tag asset barcode vin"
)
# As the name of a column of flags, or in a cell.
CENSORED_NAMES = word_set("censored suspended suspension zensiert censurado runout alive survived running")
EVENT_NAMES = word_set("event failed failure fail dead death died uncensored observed ausfall ausgefallen")
_STATUS = word_set("status cens censor censoring censorship cnsr delta fustat zensur censure censura statut estado")
_COUNT = word_set(
    "count counts freq frequency frequencies quantity quantities qty anzahl haufigkeit menge quantite effectif "
    "cantidad frecuencia multiplicity"
)
HOW_MANY = word_set("n no num number # count qty units")
_TALLY = _COUNT | HOW_MANY | word_set("items failures deaths events")
# The words that a name such as "number of units in state" is made of.
TALLY = _TALLY | EVENT_NAMES | {"in", "state"}
_REMOVED = word_set("removed removal removals withdrawn withdrawal withdrawals")
_FILLER = word_set("is was has right of flag indicator ind")


class Kind(Enum):
    """What a header says of its column."""

    TIME = auto()
    VALUE = auto()  # a measurement, which may be the time
    LABEL = auto()  # an identifier or a grouping
    CENSORED = auto()
    EVENT = auto()
    LEFT = auto()  # marks left censoring
    STATUS = auto()  # about censoring, but not which way round
    COUNT = auto()
    NUMBER = auto()  # counts, or a numbering of the rows
    REMOVED = auto()
    UNKNOWN = auto()


def fold(text: str) -> str:
    """Text without case, accents, invisible characters or extra spaces."""
    if not text.isascii() or "\x00" in text:
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf", "Cc"))
    return " ".join(text.casefold().split())


def term_spelling(name: str) -> str:
    """A column's name as a term writes it: "Temp (C)" is temp_c."""
    return re.sub(r"[\W_]+", "_", fold(name)).strip("_")


def keyword(cell: str) -> str:
    """A cell as it is looked up among the words."""
    word = fold(cell[:100].replace("_", " ")).rstrip(".:").strip("'")
    if flag := re.fullmatch(r"([01])(?:[.,]0*)?(?:e[+-]?0+)?", word):
        return flag[1]
    if re.fullmatch(r"\d+[.,]0*", word):
        return re.split("[.,]", word)[0]
    # A hyphen joins words. Before a number it is a sign: -1 is not 1.
    return word if re.search(r"\d", word) else word.replace("-", " ").strip() or word


def words(header: str) -> list[str]:
    """The words of a header, less what it has in brackets."""
    bare = re.sub(r"[(\[].*?[)\]]", " ", header[:200])
    return re.findall(r"[^\W\d_]+|#", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)))


def is_time_name(header: str) -> bool:
    """Whether a cell is surely the header of times, and not a title that speaks of them."""
    is_slip = re.fullmatch(r"[\d.,]+ ?[a-z]", header)
    return kind_of(header) in (Kind.TIME, Kind.VALUE) and len(words(header)) <= 3 and not is_slip


def is_unit(cell: str) -> bool:
    return keyword(cell) in UNITS | {"s", "date", "kg", "eur", "usd"} or bool(
        re.fullmatch(r"[$€£%]|°[cf]|[(\[].{0,20}[)\]]|[dmy]{2,4}(?:[-/.][dmy]{2,4}){2}", fold(cell))
    )


def kind_of(header: str) -> Kind:
    every = set(words(header))
    found = every - _FILLER
    if not found:
        return Kind.UNKNOWN
    if found & _REMOVED and not found & TIME:
        return Kind.REMOVED
    if found == {"cycle", "count"}:
        return Kind.TIME
    about_censoring = found & (CENSORED_NAMES | EVENT_NAMES | _STATUS)
    if found & TIME and not (every & {"status", "flag", "indicator"} or found & _COUNT - {"count"}):
        return Kind.LABEL if found & {"id", "date", "stamp", "unit", "units"} else Kind.TIME
    if found - {"left"} in ({"censored"}, {"cens"}, {"censor"}, {"censoring"}) and "left" in found:
        return Kind.LEFT
    if found <= CENSORED_NAMES or found <= EVENT_NAMES:
        # A legend such as "censored (0 = yes)" may reverse the name.
        if re.search(r"\d\s*[=:]|[=:]\s*\d", header[:200]):
            return Kind.STATUS
        return Kind.CENSORED if found <= CENSORED_NAMES else Kind.EVENT
    if (found & _TALLY and found & CENSORED_NAMES) or "suspensions" in found:
        return Kind.STATUS
    if found & _COUNT:
        return Kind.COUNT if found <= _TALLY | EVENT_NAMES else Kind.NUMBER
    if found <= TALLY and found & _TALLY and not found <= {"no", "#"}:
        return Kind.NUMBER
    if found & _STATUS or found & {"censored", "uncensored", "suspended"}:
        return Kind.STATUS
    is_numbered = len(found) > 1 and words(header)[-1] in ("number", "num") and "cycle" not in found
    is_grouping = found & _GROUPING and found <= _GROUPING | {"test", "production", "assembly", "code", "type"}
    if (found & _LABEL or is_numbered or is_grouping) and not about_censoring:
        return Kind.LABEL
    return Kind.VALUE if found <= _VALUE else Kind.UNKNOWN
