"""Whether several samples can tell a model's parameters apart. This is judged on the host, before any search."""

from collections.abc import Sequence

import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout, Life
from jaxpower.distributions.several.settings import (
    Labels,
    Settings,
    as_label,
    label_key,
    labels_of,
    number_in,
    place_among,
)
from jaxpower.errors import InputError
from jaxpower.sampling.observations import tallies
from jaxpower.sampling.rows import LifeData


def as_columns(rows: Sequence[Settings], layout: Layout) -> Settings:
    """The settings of some tests, as an array for each column that the model uses."""
    return {
        column: labels_of(np.array([as_label(row[column]) for row in rows], object))
        if column in layout.levels
        else np.array([number_in(row, column) for row in rows], float)
        for column in layout.columns
    }


def _in_groups(layout: Layout, settings: Settings, lives: Sequence[Life], rows: int) -> np.ndarray:
    places = place_among(settings, layout.group, layout.groups) if layout.group else 0
    return np.broadcast_to(np.isin(places, [life.group for life in lives]), rows)


def check_terms(model: Model, settings: Settings, rows: int) -> None:
    """Refuse a term of a link that the settings make a mixture of those before it."""
    layout = model.layout
    for line in layout.lines:
        used = _in_groups(layout, settings, layout.lives_of(line.coefficients[0]), rows)
        basis: dict[str, np.ndarray] = {}
        for name, term in zip(line.coefficients, line.row(settings), strict=True):
            if name in model.fixed or not used.any():
                continue
            whole = left = np.broadcast_to(term, rows)[used].astype(float)
            if not np.isfinite(whole @ whole):
                raise InputError(f"The term of {name} is too large to compute. Give its column in a larger unit.")
            shares = {}
            for other, unit in basis.items():
                shares[other] = unit @ left
                left = left - shares[other] * unit
            spread, length = np.linalg.norm(whole - whole.mean()), np.linalg.norm(left)
            if length <= 1e-7 * spread + 1e-12 * np.linalg.norm(whole):
                others = [
                    other
                    for other, share in shares.items()
                    if abs(share) > 1e-7 * spread and other != line.coefficients[0]
                ]
                raise _not_told_apart(name, others if spread > 1e-12 * np.linalg.norm(whole) else [])
            basis[name] = left / length


def _not_told_apart(name: str, others: Sequence[str]) -> InputError:
    cause = f"is a mixture of those of {', '.join(others)}" if others else "has the same value everywhere"
    return InputError(
        f"The term of {name} {cause}, so the data cannot tell its effect apart. Leave it out of the link, fix it "
        f"(--fix '{name}=VALUE'), or test at more settings."
    )


def check_failures(model: Model, settings: Settings, data: LifeData) -> None:
    """Refuse a group, a mode or a value of a factor with no failure, which leaves the likelihood no maximum."""
    layout = model.layout
    counts, is_censored, _ = tallies(data)
    failed, mend = (counts > 0) & ~is_censored, "Give proper priors (--prior), or leave those rows out (--where)"
    modes = labels_of(data.modes) if layout.modes else Labels(("",), np.zeros(len(counts)))  # type: ignore[arg-type]

    def failed_in(lives: Sequence[Life]) -> np.ndarray:
        wanted = {label_key(layout.modes[life.mode]) for life in lives} if layout.modes else {""}
        is_own = np.array([label_key(name) in wanted for name in modes.names])[modes.codes.astype(int)]
        return failed & is_own & _in_groups(layout, settings, lives, len(counts))

    for name in model.free:
        lives = layout.lives_of(name)
        if not failed_in(lives).any():
            where = f" in {lives[0].label}" * (len(lives) < len(layout.lives))
            raise InputError(f"No unit failed{where}, so the likelihood has no maximum in {name}. {mend}.")
    for line in layout.lines:
        failures = failed_in(layout.lives_of(line.coefficients[0]))
        factors = {
            term[0].column: term[0].levels
            for name, term in zip(line.coefficients, line.terms, strict=True)
            if len(term) == 1 and name in model.free
        }
        for column, levels in factors.items():
            seen = np.broadcast_to(place_among(settings, column, levels), len(counts))[failures] if levels else ()
            for level in (each for place, each in enumerate(levels) if place not in seen):
                raise InputError(
                    f"No unit failed where {column} is {level}, so the likelihood has no maximum in the line of "
                    f"{line.coefficients[0].partition(':')[0]}. {mend}."
                )
