"""Users' text, made safe to show and measured."""

import re
import textwrap
import unicodedata

_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")


def plain(text: str) -> str:
    """One line, with control codes spelt out so that they cannot act."""
    line = " ".join(text.split())
    if line.isprintable():
        return line
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") or c in _REORDERING else c for c in line)


def text_width(text: str) -> int:
    """Terminal cells, of which an East Asian character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def wrap(text: str, width: int) -> list[str]:
    """Lines of at most `width` cells, broken at spaces, or else after a term's commas and parentheses."""
    if text_width(text) <= width:
        return [text]
    characters = max(width, 2)
    while True:
        lines = [
            line
            for whole_words in textwrap.wrap(text, characters, break_on_hyphens=False, break_long_words=False)
            for line in re.findall(rf".{{1,{characters}}}$|.{{0,{characters - 1}}}[,(]|.{{{characters}}}", whole_words)
        ]
        if characters == 1 or all(text_width(line) <= width for line in lines):
            return lines
        characters -= 1


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def short_names(models: list[str]) -> list[str]:
    """`FILE.py:Class` as its class alone, unless two models would then look alike."""
    short = [model.rpartition(".py:")[2] for model in models]
    return short if len(set(short)) == len(short) else models
