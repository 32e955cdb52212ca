"""Results go to standard output, and everything else to standard error."""

import sys
from typing import Any


def say(message: object) -> None:
    print("".join(c if c.isprintable() or c == "\n" else "?" for c in str(message)), file=sys.stderr, flush=True)


def show(result: Any, format: str, shown: str = "", **how: Any) -> None:
    """`shown` is a beginning that is already out."""
    sys.stdout.write(result.render(format, **how).removeprefix(shown))
    sys.stdout.flush()
    for note in result.notes:
        if not _is_of_hidden_rows(note, result, how.get("measures")):
            say(f"Note: {note}")


def _is_of_hidden_rows(note: str, result: Any, measures: list[str] | None) -> bool:
    from jaxpower.display.tables.measures import HEAVY_TAIL

    if note != HEAVY_TAIL or not measures:
        return False
    return not any(row["warning"] == "heavy_tail" and row["measure"] in measures for row in result.rows)
