"""The grammar of terms: names with literal arguments, joined by `*`. Nothing is evaluated."""

import math
import re
import unicodedata
from typing import NamedTuple

from jaxpower import limits
from jaxpower.errors import InputError

Literal = int | float | tuple[int | float, ...]
# The terms whose first argument is a term.
_NESTING = ("balanced",)

_NAME = r"[^\W\d]\w*"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = rf"[+-]?(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


class Call(NamedTuple):
    name: str
    ordered: "tuple[Literal | Call, ...]"
    named: "dict[str, Literal | Call]"


def without_spaces(text: str) -> str:
    return "".join(text.split())


def parse_number(text: str) -> int | float | None:
    text = text.strip().replace("−", "-")
    if len(text) > 400 or not re.fullmatch(_NUMBER, text) or not math.isfinite(float(text)):
        return None
    return int(text) if re.fullmatch(rf"[+-]?{_DIGITS}", text) and len(text) < 19 else float(text)


class _Parser:
    def __init__(self, text: str) -> None:
        self.shown = "".join(c for c in text[:80] if c.isprintable())
        self.text, self.place = unicodedata.normalize("NFKC", text).replace("−", "-"), 0
        self.room = limits.TERM_LENGTH  # for the entries of lists, once repeats are written out

    def take(self, pattern: str) -> str | None:
        found = re.compile(rf"\s*({pattern})").match(self.text, self.place)
        if found is None:
            return None
        self.place = found.end()
        return found[1]

    def expect(self, pattern: str, what: str) -> str:
        found = self.take(pattern)
        if found is None:
            raise self.refusal(what)
        return found

    def refusal(self, what: str) -> InputError:
        return InputError(
            f"Cannot read '{self.shown}': expected {what} at character {self.place + 1}. A term is a name with plain "
            "numbers as its arguments, such as gamma(2,1) or type2(n=20,r=10)."
        )

    def number(self) -> int | float:
        value = parse_number(self.expect(_NUMBER, "a number"))
        if value is None:
            raise self.refusal("a finite number")
        return value

    def repeats(self) -> int:
        """In a list, `0*19` is 19 zeros."""
        count = self.number() if self.take(r"\*") else 1
        if count < 1 or count % 1:
            raise InputError(
                f"In '{self.shown}', a value is repeated {count:g} times. Write the value and then a whole number "
                "from 1 up, as in 0*19 for 19 zeros."
            )
        if count > self.room:
            raise InputError(f"'{self.shown}' lists more than {limits.TERM_LENGTH:,} numbers. Shorten it.")
        self.room -= int(count)
        return int(count)

    def literal(self) -> Literal:
        if not self.take(r"\["):
            return self.number()
        numbers: list[int | float] = []
        while not self.take(r"\]"):
            numbers += [self.number()] * self.repeats()
            self.expect(r",|(?=\])", "a comma or ]")
        return tuple(numbers)

    def argument(self, may_be_a_term: bool) -> Literal | Call:
        return self.call(nested=True) if may_be_a_term and self.take(rf"(?={_NAME})") is not None else self.literal()

    def call(self, nested: bool = False) -> Call:
        name, ordered = self.expect(_NAME, "a name"), []
        named: dict[str, Literal | Call] = {}
        nests = name.lower() in _NESTING and not nested
        if self.take(r"\("):
            while not self.take(r"\)"):
                key = self.take(rf"{_NAME}(?=\s*=)")
                if key is None and named:
                    raise self.refusal("a named argument")
                if key is None:
                    ordered.append(self.argument(nests))
                elif key in named:
                    raise self.refusal(f"{key} only once")
                else:
                    self.take("=")
                    named[key] = self.argument(nests)
                self.expect(r",|(?=\))", "a comma or )")
        return Call(name, tuple(ordered), named)


def parse(text: str) -> list[Call]:
    """The factors of a term."""
    if len(text) > limits.TERM_LENGTH:
        raise InputError(f"A term has {len(text):,} characters, and the limit is {limits.TERM_LENGTH:,}. Shorten it.")
    parser = _Parser(text)
    calls = [parser.call()]
    while parser.take(r"\*"):
        calls.append(parser.call())
        if len(calls) > limits.TERM_FACTORS:
            raise InputError(f"A product has more than {limits.TERM_FACTORS} factors. Combine some of them.")
    parser.expect(r"\Z", "the end")
    return calls
