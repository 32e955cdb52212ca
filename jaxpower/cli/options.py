"""The options that several commands share."""

import re
from typing import Any

import click

from jaxpower.errors import InputError
from jaxpower.language.syntax import parse_number

FORMATS = ("table", "json", "csv", "markdown", "latex")
MODELS = "A family, such as weibull or lognormal; 'formula(cdf=\"…\")'; or FILE.py:Class, which is run."


def one(flag: str, metavar: str, help: str, **how: Any) -> click.Option:
    return click.Option([flag], metavar=metavar, help=help, show_default="default" in how, **how)


def repeated(flag: str, metavar: str, help: str, **how: Any) -> click.Option:
    """Its value is a list, or `None` if it is not given."""
    return one(flag, metavar, f"{help} Repeatable.", multiple=True, callback=lambda *given: [*given[-1]] or None, **how)


def switch(flag: str, help: str) -> click.Option:
    return click.Option([flag], is_flag=True, help=help)


def _column(role: str, holds: str) -> click.Option:
    return one(f"--{role}-column", "C", f"The column {holds}")


SCHEME = one("--scheme", "TERM", "Such as 'type2(n=20)' or lower_records. By default the file tells.")
SEED = one("--seed", "N", "For the random numbers.", type=int, default=0)
SHARING = (
    repeated("--common", "NAME", "A parameter that the groups or modes share."),
    repeated("--link", "NAME=TERMS", "Such as 'scale=arrhenius(temp)+log(volts)'."),
    repeated("--model-for", "LABEL=MODEL", "Another family for one group or mode."),
)
SEVERAL = (
    one("--group", "C", "Each value of this column has its own parameters."),
    _column("mode", "of competing modes of failure."),
    *SHARING,
)
READING = (
    one("--column", "C", "The column of times, by name or position."),
    _column("censored", "in which 1 means censored, or none."),
    _column("event", "in which 1 means failed, or none."),
    _column("count", "of units at each time, or none."),
    _column("removed", "of progressive removals, or none."),
    _column("lower", "of ages after which the lives ended, or none."),
    _column("upper", "of ages by which the lives ended; blank for survivors."),
    _column("left-censored", "in which 1 means failed before the time, or none."),
    _column("entry", "of ages at which units came under watch, or none."),
    _column("cutoff", "of ages past which no failure is known, or none."),
    repeated("--failed-when", "C=VALUE", "These rows failed; the rest are censored."),
    repeated("--censored-when", "C=VALUE", "These rows are censored; the rest failed."),
    repeated("--where", "C=VALUE", "Use only these rows."),
    one("--sheet", "NAME", "The sheet of a workbook."),
    _column("start", "of dates, years or readings at which the lives began."),
    _column("end", "of those at which they ended; blank for survivors."),
    one("--as-of", "VALUE", "When the units with no end were still running, such as 2025-06-30."),
    one("--time-unit", "UNIT", "For dates: hours, days (the default), weeks, months or years."),
    one("--date-order", "ORDER", "dmy or mdy, where no date in the file settles it."),
    switch("--nevada", "Each row is a label, the number shipped, and returns by period."),
)
GENERAL = (
    click.Option(["--format"], type=click.Choice(FORMATS), default="table", help="How the result is printed."),
    switch("--no-cache", "Do not use the compilation cache."),
)


def assignments(flag: str, texts: list[str] | None, example: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        # A label may hold a sign of its own.
        found = re.fullmatch(
            r"\s*((?:[^\W\d]\w*)(?:\[[^\]]*\])*(?::[^=\[]+(?:\[[^\]]*\][^=\[]*)*)?)\s*=(.*)", text, re.DOTALL
        )
        name, value = (found[1].strip(), found[2].strip()) if found else ("", "")
        if not value:
            raise InputError(f"{flag} {text[:60]} does not say what it is for. Write {flag} {example}.")
        if name in pairs:
            raise InputError(f"{flag} names {name} twice. Give it once.")
        pairs[name] = value
    return pairs


def number(flag: str, text: str) -> int | float:
    value = parse_number(text)
    if value is None:
        raise InputError(
            f"{flag} needs a number, and got {text[:40]!r}. Write it with a decimal point, as in 1.5 or 1e6."
        )
    return value


def numbers(flag: str, texts: list[str] | None, example: str) -> dict[str, Any]:
    return {name: number(flag, text) for name, text in assignments(flag, texts, example).items()}


def by_python_names(options: dict[str, Any]) -> dict[str, Any]:
    """A column's role has no suffix there."""
    return {name.removesuffix("_column"): value for name, value in options.items()}
