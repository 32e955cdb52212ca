"""Any text as ASCII that pdflatex sets with no package and in any font encoding."""

import re
import unicodedata

_SYMBOLS = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # After a row's end, these would be read as its arguments.
    **{character: "{" + character + "}" for character in "[]*"},
    **{
        character: f"\\{name}{{}}"
        for character, name in zip(
            "\\~^<>|–—ßæÆœŒøØłŁı",
            """textbackslash textasciitilde textasciicircum textless textgreater textbar textendash textemdash
            ss ae AE oe OE o O l L i""".split(),  # noqa: SIM905
            strict=True,
        )
    },
    **{
        character: f"$\\{name}$"
        for character, name in zip(
            "αβγδεζηθικλμνξπρσςτυφχψωΓΔΘΛΞΠΣΥΦΨΩ±×·≤≥≠≈∞→↑↓",
            """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma varsigma tau
            upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
            pm times cdot leq geq neq approx infty rightarrow uparrow downarrow""".split(),  # noqa: SIM905
            strict=True,
        )
    },
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο’", "ABEZHIKMNOPTXo'", strict=True)),
    **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"$^{value}$" for value, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    '"': r"\texttt{\char34}",
    "`": "{}`",
    "‘": "{}`",
    "“": "``",
    "”": "''",
    "−": "$-$",
    "°": r"$^\circ$",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)


def _parts(character: str) -> str:
    return character if character in _SYMBOLS else unicodedata.normalize("NFKD", character)


def spell_out(text: str) -> str:
    """Scripts that pdflatex has no font for, as code points, which at least keep names apart."""
    if text.isascii():
        return text
    return "".join(
        character
        if all(part.isascii() or part in _SYMBOLS or part in _ACCENTS for part in _parts(character))
        else f"[U+{ord(character):04X}]"
        for character in text
    )


def escape(text: str) -> str:
    pieces: list[str] = []
    for part in "".join(map(_parts, spell_out(text))):
        if part in _ACCENTS:
            base = pieces.pop() if pieces else ""
            pieces.append(f"\\{_ACCENTS[part]}{{{base}}}")
        else:
            pieces.append(_SYMBOLS.get(part, part))
    return re.sub(r"-(?=-)", "-{}", "".join(pieces))
