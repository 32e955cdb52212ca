"""What a cell's keyword says became of a unit."""

import difflib
import re

from jaxpower.io.reader.vocabulary import CENSORED_NAMES, EVENT_NAMES, word_set

FAILED = EVENT_NAMES | word_set(
    "f fails failures broken broke not_censored exact complete = defaillant defaillance fallo falla falha"
)
CENSORED = CENSORED_NAMES | word_set(
    "s c + rc susp suspend suspensions cens censor right_censored survivor surviving still_running working operating "
    "unfailed not_failed no_failure no_event run_out withdrawn removed censure suspendido right > pass passed "
    "in_service still_working still_in_service still_alive did_not_fail non_failure survivors"
)
# The others may also be a side, or the result of some other test.
PLAINLY_CENSORED = CENSORED - {"right", "pass", "passed"}
LEFT = word_set("left left_censored lc < <=")
INTERVAL = word_set("interval interval_censored ic")

_SURELY_SURVIVED = re.compile(
    r"\b(?:censor|suspen|surviv|unfailed|run ?out|still (?:run|work|op|in|alive|go|ok|func)|non? fail|"
    r"(?:not|never|n't) (?:yet )?(?:fail|br[eo])|end of (?:test|study)|test (?:end|stop|termin))"
)
_MAY_HAVE_SURVIVED = re.compile(
    r"^(?:0|-\d+|n|no|n[ft]f?|eot|dnf|good|fine|up|active|live|normal|healthy|lost|ongoing|current)$|"
    r"\b(?:ok|okay|none|still|intact|unbroken|uncracked|undamaged|in (?:service|use|operation|field)|serviceable|"
    r"running|working|functional|functioning|operational|alive|passed|removed|withdrawn|"
    r"not (?:yet|returned)|no (?:fault|defect|damage|crack|leak|event|trouble)s?|lost to)\b"
)
# No rule on the values can tell these from a mode of failure. In other languages, a note lists the labels.
_MAINTENANCE = re.compile(
    r"^(?:inspection|replacement|transfer|spare|moved|oh)$|^replaced|\bservice$|(?:al|ly|ic) inspection$|"
    r"\b(?:p?pm|p\.m|pdm|cbm|o/h|(?:re)?sold|sale|stolen|lease|stock|expired|planned|scheduled|decom)\d*\b|"
    r"\b(?:prevent|predictive|proactive|routine|maint|overhaul|servic(?:ed|ing)|rebuil|refurb|upgrad|retrofit|modifi|"
    r"recall|retire|scrap(?:ped)?\b|dispos|discard|decommis|transferred|trade(?:d| in)|donat|obsole|cannibal|"
    r"written off|relocat|mothball|convenience|life limit|swapped)"
)
_REPAIR = re.compile(r"\b(?:cm\b|corrective|breakdown|emergency|reactive|unplanned|unscheduled|repair)")
_MAY_HAVE_FAILED = re.compile(r"\b(?:fail\w*|dead|died|deceased|broken?|cracked|defective|faulty|bad|nok|ng)\b")


def surely_survived(word: str) -> bool:
    return bool(_SURELY_SURVIVED.search(word)) or (len(word) > 1 and word in CENSORED - {"removed", "pass", "passed"})


def is_maintenance(word: str) -> bool:
    """Or disposal: the unit left, and may have been working."""
    return bool(_MAINTENANCE.search(word)) and not (_REPAIR.search(word) or "in service" in word)


def is_in_use(word: str) -> bool:
    """What a sheet may have in place of an end."""
    return surely_survived(word) or word in ("active", "ongoing", "current", "present", "ok", "in use")


def may_have_survived(word: str) -> bool:
    return word in CENSORED or surely_survived(word) or is_maintenance(word) or bool(_MAY_HAVE_SURVIVED.search(word))


def may_have_failed(word: str) -> bool:
    return word in FAILED or bool(_MAY_HAVE_FAILED.search(word) or _REPAIR.search(word))


def may_be_no_failure(word: str, known: list[str]) -> bool:
    """Another word for survival, maintenance, or a slip of the finger in one of the `known` words for it."""
    return may_have_survived(word) or bool(difflib.get_close_matches(word, known, 1, 0.8))
