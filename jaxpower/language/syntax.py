"""The one grammar of terms, formulas and arithmetic. Text becomes a tree, and nothing is evaluated.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = {"+" | "-"} atom [("^" | "**") signed]
    atom    = number | "text" | [list] | (sum) | name | name(sum, ..., key=sum, ...)

Numbers, quoted text and lists are Python's own in the tree. A name may have labels: `scale[A]:log(volts)`.
"""

from __future__ import annotations

import dataclasses
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

from jaxpower import limits
from jaxpower.errors import InputError

_RAISED = "²³¹⁰ⁱ⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿˣᵃᵇ"
_WORD = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
_LABEL = r"(?:\[[^\]]*\])?"
_COEFFICIENT = rf":{_WORD}(?:\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))?{_LABEL}"
_NAME = rf"[Bb][0-9]+\.[0-9]*|{_WORD}{_LABEL}(?:{_COEFFICIENT})?"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = rf"(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_QUOTED = r""""[^"]*"|'[^']*'|“[^”]*”|‘[^’]*’"""
TERM_ADVICE = "A term is a name with its arguments, such as gamma(2,1) or type2(n=20,r=10)."


@dataclasses.dataclass(frozen=True)
class Name:
    name: str

    @property
    def text(self) -> str:
        return self.name


@dataclasses.dataclass(frozen=True)
class Call:
    name: str
    ordered: tuple[Node, ...]
    named: dict[str, Node]
    text: str  # as typed, less spaces


@dataclasses.dataclass(frozen=True)
class Operation:
    """Operands with a sign between each two: a sum, a product or a power. A negation has one sign and one operand."""

    signs: str
    operands: tuple[Node, ...]
    text: str


Node = int | float | str | tuple | Name | Call | Operation


def without_spaces(text: str) -> str:
    """Spaces inside quotes, and within the label of a name, are kept."""
    kept = rf"{_QUOTED}|(?<=[\w)])\[[^\[\]]*\]"
    return re.sub(rf"({kept})|\s+", lambda found: found[1] or "", text)


def parse_number(text: str) -> int | float | None:
    text = text.strip().replace("−", "-")
    if len(text) > 400 or not re.fullmatch(rf"[+-]?{_NUMBER}", text) or not math.isfinite(float(text)):
        return None
    return int(text) if re.fullmatch(rf"[+-]?{_DIGITS}", text) and len(text) < 19 else float(text)


def _plain(character: str) -> str:
    """The ASCII twin of a typeset character. A raised one has none: x² is not x2."""
    twin = {"−": "-", "×": "*", "·": "*"}.get(character) or unicodedata.normalize("NFKC", character)
    is_moved = unicodedata.decomposition(character).startswith(("<super>", "<sub>"))
    return twin if len(twin) == 1 and twin.isascii() and not is_moved else character


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


class _Parser:
    def __init__(self, text: str, names: Iterable[str], advice: str) -> None:
        self.typed, self.advice = text, advice
        self.text = text if text.isascii() else "".join(map(_plain, text))
        self.names = sorted((name for name in names if not name.isidentifier()), key=len, reverse=True)
        self.place = self.depth = 0
        self.tokens: list[str] = []
        self.room = limits.TERM_LENGTH  # for the entries of lists, once repeats are written out

    def sees(self, pattern: str) -> re.Match[str] | None:
        return re.compile(rf"\s*({pattern})").match(self.text, self.place)

    def take(self, pattern: str) -> str | None:
        found = self.sees(pattern)
        if found is None:
            return None
        self.place = found.end()
        self.tokens.append(self.typed[found.start(1) : found.end()])
        return found[1]

    def expect(self, pattern: str, what: str) -> str:
        found = self.take(pattern)
        if found is None:
            raise self.refusal(f"expected {what}")
        return found

    def refusal(self, fault: str) -> InputError:
        before, after = self.typed[: self.place], self.typed[self.place :]
        shown = f"{'…' * (len(before) > 60)}{before[-60:]}{after[:30]}{'…' * (len(after) > 30)}"
        where = f"'{printable(after.strip()[:12])}'" if after.strip() else "the end"
        return InputError(
            f"Cannot read '{printable(shown)}' at character {self.place + 1}, {where}: {fault}. {self.advice}"
        )

    def since(self, start: int) -> str:
        return "".join(self.tokens[start:])

    def nested(self, read: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.refusal(f"it has more than {limits.NESTING} levels of nesting")
        found = read()
        self.depth -= 1
        return found

    def chain(self, sign: str, read: Callable[[], Node]) -> Node:
        start, signs, operands = len(self.tokens), "", [read()]
        while found := self.take(sign):
            signs += found
            operands.append(read())
        return Operation(signs, tuple(operands), self.since(start)) if signs else operands[0]

    def sum(self) -> Node:
        return self.chain("[+-]", lambda: self.chain("[*/]", self.signed))

    def signed(self) -> Node:
        start, is_negative = len(self.tokens), False
        while sign := self.take("[+-]"):
            is_negative ^= sign == "-"
        base, found = len(self.tokens), self.atom()
        if slip := self.sees(rf"{_WORD}|[0-9(]"):
            left, right = self.since(base)[-20:], slip[1][:20]
            raise self.refusal(f"a sign is missing in {left}{' ' * (slip[0] != slip[1])}{right}, as in {left}*{right}")
        if self.take(r"\^|\*\*"):
            found = Operation("^", (found, self.nested(self.signed)), self.since(base))
        if not is_negative:
            return found
        return -found if isinstance(found, int | float) else Operation("-", (found,), self.since(start))

    def atom(self) -> Node:
        if self.take(r"\("):
            found = self.nested(self.sum)
            self.expect(r"\)", "a sign or )")
            return found
        if self.take(r"\["):
            return self.entries()
        if self.take(_QUOTED):
            return self.tokens[-1][1:-1]
        if self.sees(r"\.?[0-9]"):
            return self.number()
        start, name = len(self.tokens), self.name()
        return self.call(name, start) if self.take(r"\(") else Name(name)

    def name(self) -> str:
        place = len(self.text) - len(self.text[self.place :].lstrip())
        for name in self.names:
            if self.typed.startswith(name, place) and not re.match(r"[\w:\[]", self.text[place + len(name) :]):
                self.place = place + len(name)
                self.tokens.append(name)
                return name
        name = without_spaces(self.expect(_NAME, "a name or a number"))
        self.tokens[-1] = without_spaces(self.tokens[-1])
        return name

    def number(self) -> int | float:
        value = parse_number(self.expect(rf"[+-]?{_NUMBER}", "a number"))
        if value is None:
            raise self.refusal("expected a finite number")
        return value

    def entry(self) -> Node:
        if infinity := self.take(r"[+-]?[Ii]nf\b"):
            return float(infinity)
        if self.take(_QUOTED):
            return self.tokens[-1][1:-1]
        return Name(self.name()) if self.sees(_WORD) else self.number()

    def entries(self) -> tuple[Node, ...]:
        """In a list, `0*19` is 19 zeros."""
        found: list[Node] = []
        while not self.take(r"\]"):
            entry, count = self.entry(), self.number() if self.take(r"\*") else 1
            if count < 1 or count % 1:
                raise self.refusal(
                    f"a value is repeated {count:g} times. Write the value and then a whole number from 1 up, as in "
                    "0*19 for 19 zeros"
                )
            if count > self.room:
                raise self.refusal(f"it lists more than {limits.TERM_LENGTH:,} numbers. Shorten it")
            self.room -= int(count)
            found += [entry] * int(count)
            self.expect(r",|(?=\])", "a comma or ]")
        return tuple(found)

    def call(self, name: str, start: int) -> Call:
        ordered: list[Node] = []
        named: dict[str, Node] = {}
        while not self.take(r"\)"):
            key = self.take(rf"{_WORD}(?=\s*=)")
            if key in named or (key is None and named):
                raise self.refusal(f"expected {key} only once" if key else "expected a named argument")
            if key is None:
                ordered.append(self.nested(self.sum))
            else:
                self.take("=")
                named[key] = self.nested(self.sum)
            self.expect(r",|(?=\))", "a comma or )")
        return Call(name, tuple(ordered), named, self.since(start))


def parse(text: str, names: Iterable[str] = (), advice: str = TERM_ADVICE) -> Node:
    """`names` are matched as they stand, longest first, whatever their labels hold. `advice` ends any refusal."""
    if len(text) > limits.TERM_LENGTH:
        raise InputError(f"A term has {len(text):,} characters, and the limit is {limits.TERM_LENGTH:,}. Shorten it.")
    parser = _Parser(text, names, advice)
    found = parser.sum()
    parser.expect(r"\Z", "the end")
    return found


def joined_by(sign: str, node: Node) -> tuple[Node, ...]:
    """The parts of a sum or a product that has this sign alone. Any other node is its own one part."""
    is_chain = isinstance(node, Operation) and len(node.operands) > 1 and set(node.signs) == {sign}
    return node.operands if is_chain else (node,)  # type: ignore[union-attr]


def as_call(node: Node) -> Call | None:
    """A bare name is a call with no arguments."""
    if isinstance(node, Name):
        return Call(node.name, (), {}, node.name)
    return node if isinstance(node, Call) else None


def text_of(node: Node) -> str:
    if isinstance(node, tuple):
        return f"[{','.join(map(text_of, node))}]"
    return f'"{node}"' if isinstance(node, str) else str(node) if isinstance(node, int | float) else node.text


def walk(node: Node) -> Iterator[Node]:
    """A node and all within it, in the order typed."""
    yield node
    if isinstance(node, Call | Operation):
        for each in node.operands if isinstance(node, Operation) else (*node.ordered, *node.named.values()):
            yield from walk(each)
