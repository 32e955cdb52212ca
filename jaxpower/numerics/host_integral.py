"""Adaptive integrals in NumPy, for work that runs too few times to repay the compiling of a search."""

from collections.abc import Callable

import numpy as np

from jaxpower.numerics import chebyshev

# The rule's nodes include a panel's ends, so a jump cannot hide between two panels.
_ORDER = 24
_PIECES = 5
_MOST_PANELS = 600
_AIM, _ACCEPTED = 1e-10, 1e-7


def integrate_on_host(integrand: Callable[[np.ndarray], np.ndarray], edges: np.ndarray) -> np.ndarray:
    """The integrals over the whole line of an integrand that has a row for each node, and dies out within the edges.

    It need not be finite where it has died out. An integral is NaN if it does not die out, or cannot be resolved.
    """
    rule = chebyshev.basis(_ORDER)

    def at(panels: np.ndarray) -> np.ndarray:
        nodes = panels[:, :1] + np.diff(panels) * (rule.nodes + 1) / 2
        with np.errstate(all="ignore"):
            found = integrand(nodes.ravel())
        return found.reshape(*nodes.shape, *found.shape[1:])

    panels = np.stack([edges[:-1], edges[1:]], 1).astype(float)
    values = at(panels)
    while True:
        columns = values.reshape(len(panels), _ORDER, -1)
        weighted = np.where(np.isfinite(columns), columns, 0) * np.diff(panels)[..., None] / 2
        sizes = (rule.weights @ np.abs(weighted)).sum(0)
        errors = np.abs(rule.gauge[1:] @ weighted).sum(1)
        rough = (errors > _AIM * sizes).any(1) & (np.diff(panels)[:, 0] > 1e-12)
        if not rough.any() or len(panels) > _MOST_PANELS:
            break
        cuts = np.linspace(panels[rough, 0], panels[rough, 1], _PIECES + 1, axis=1)
        pieces = np.stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()], 1)
        panels, values = np.concatenate([panels[~rough], pieces]), np.concatenate([values[~rough], at(pieces)])
    doubt = errors.sum(0) + _beside_gaps(columns[np.argsort(panels[:, 0])].reshape(-1, len(sizes)))
    return np.where(doubt <= _ACCEPTED * sizes, (rule.weights @ weighted).sum(0), np.nan).reshape(values.shape[2:])


def _beside_gaps(values: np.ndarray) -> np.ndarray:
    """The largest value next to an end, or to one that is not finite."""
    finite = np.pad(np.isfinite(values), ((1, 1), (0, 0)))
    largest = np.abs(values).max(0, where=finite[1:-1] & ~(finite[:-2] & finite[2:]), initial=0)
    return np.where(finite.any(0), largest, np.inf)
