"""The options that several commands share."""

import enum
import re
from typing import Annotated, Any

import typer

from jaxpower.errors import InputError
from jaxpower.language.syntax import parse_number


class Format(enum.StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


MODELS = "A family, such as weibull or lognormal; 'formula(cdf=\"…\")'; or FILE.py:Class, which is run."
DataFile = Annotated[
    str, typer.Argument(metavar="FILE", help="CSV, TSV, text, xlsx, xls or ods, or - for standard input.")
]
StudyFile = Annotated[str, typer.Argument(metavar="SPEC.toml", help="The study file.")]
Scheme = Annotated[str | None, option("Such as 'type2(n=20)' or lower_records. By default the file tells.", "TERM")]
Column = Annotated[str | None, option("The column of times, by name or position.", "C")]
CensoredColumn = Annotated[str | None, option("The column in which 1 means censored, or none.", "C")]
EventColumn = Annotated[str | None, option("The column in which 1 means failed, or none.", "C")]
CountColumn = Annotated[str | None, option("The column of units at each time, or none.", "C")]
RemovedColumn = Annotated[str | None, option("The column of progressive removals, or none.", "C")]
LowerColumn = Annotated[str | None, option("The column of ages after which the lives ended, or none.", "C")]
UpperColumn = Annotated[str | None, option("The column of ages by which the lives ended; blank for survivors.", "C")]
LeftCensoredColumn = Annotated[str | None, option("The column in which 1 means failed before the time, or none.", "C")]
EntryColumn = Annotated[str | None, option("The column of ages at which units came under watch, or none.", "C")]
CutoffColumn = Annotated[str | None, option("The column of ages past which no failure is known, or none.", "C")]
FailedWhen = Annotated[list[str] | None, option("These rows failed; the rest are censored. Repeatable.", "C=VALUE")]
CensoredWhen = Annotated[list[str] | None, option("These rows are censored; the rest failed. Repeatable.", "C=VALUE")]
Where = Annotated[list[str] | None, option("Use only these rows. Repeatable.", "C=VALUE")]
Sheet = Annotated[str | None, option("The sheet of a workbook.", "NAME")]
StartColumn = Annotated[str | None, option("The column of dates, years or readings at which the lives began.", "C")]
EndColumn = Annotated[str | None, option("The same, at which the lives ended; blank for survivors.", "C")]
AsOf = Annotated[str | None, option("When the units with no end were still running, such as 2025-06-30.", "VALUE")]
TimeUnit = Annotated[str | None, option("For dates: hours, days (the default), weeks, months or years.", "UNIT")]
DateOrder = Annotated[str | None, option("dmy or mdy, where no date in the file settles it.", "ORDER")]
Nevada = Annotated[bool, option("Each row is a label, the number shipped, and returns by period.", None, "--nevada")]
Group = Annotated[str | None, option("Each value of this column has its own parameters.", "C")]
ModeColumn = Annotated[str | None, option("The column of competing modes of failure.", "C")]
Common = Annotated[list[str] | None, option("A parameter that the groups or modes share. Repeatable.", "NAME")]
Link = Annotated[list[str] | None, option("Such as 'scale=arrhenius(temp)+log(volts)'. Repeatable.", "NAME=TERMS")]
ModelFor = Annotated[list[str] | None, option("Another family for one group or mode. Repeatable.", "LABEL=MODEL")]
Seed = Annotated[int, typer.Option(help="For the random numbers.")]
StudySeed = Annotated[int | None, option("In place of the file's seed.", "N")]
StudyModel = Annotated[str | None, option("In place of the file's model. " + MODELS, "M")]
AllowCode = Annotated[bool, option("Let the study file name .py files, and run them.", None, "--allow-code")]
OutputFormat = Annotated[Format, typer.Option("--format", help="How the result is printed.")]
NoCache = Annotated[bool, option("Do not use the compilation cache.", None, "--no-cache")]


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


def data_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that go to the reader, by their names in Python."""
    names = [name for name in arguments if name.endswith("column")] + ["failed_when", "censored_when", "where", "sheet"]
    names += ["as_of", "time_unit", "date_order", "nevada"]
    names += ["group", "common", "link", "model_for"]
    return {name.removesuffix("_column"): arguments[name] for name in names}
