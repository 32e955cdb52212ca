"""What a study is worth spending on compilation. It depends on the study alone, and never on a clock.

Builds differ in their last digits, so the same study must always get the same ones.
"""

from __future__ import annotations

from jaxpower.inference.estimators.base import Estimator
from jaxpower.inference.targets.base import accept_padding, any_prediction
from jaxpower.runtime.builds import Build
from jaxpower.runtime.padding import padded_length
from jaxpower.runtime.user_code import has_user_code
from jaxpower.sampling.schemes.base import is_planned, is_worth_padding
from jaxpower.study.design import Design

_TINY = 200
# Over all replications, so many numbers take as long in unoptimised code as optimising it would.
_TINY_FOOTPRINT = 5_000_000
_FEW_HARD_SAMPLES = 100
_LARGE = 100_000
_FITS_IN_A_GRID = 200
# A longer sample counts as several replications, and so does a prediction that a table might spare.
_USUAL_ROWS = 200
_PREDICTION = 20
# A table costs as much as some thousands of replications.
_FEWEST_FOR_A_TABLE = 4_000
# Rows of padding, over all replications, that cost about as much as compiling for another length.
_WASTE_WORTH_A_PROGRAM = 50_000_000
# So much cheaper is a row that only enters a sufficient statistic.
_SUMMED_ROWS_TO_ONE = 10


def total(design: Design) -> int:
    return design.replications * len(design.conditions)


def is_large(design: Design) -> bool:
    """Whether to compile one tuned kernel that simulates, estimates and sums."""
    longest = max(each.rows if is_planned(each) else each.size for each in design.schemes)  # type: ignore[attr-defined]
    predicts = any_prediction(design.targets) and len(design.model.free) == 1
    return total(design) * max(1, longest / _USUAL_ROWS, _PREDICTION * predicts) >= _LARGE


def earns_tables(design: Design) -> bool:
    return is_large(design) and design.replications >= _FEWEST_FOR_A_TABLE


def first_build(design: Design, footprint: int = 1) -> Build:
    is_tiny = total(design) <= _TINY and total(design) * footprint <= _TINY_FOOTPRINT
    return Build.UNOPTIMISED if is_tiny else Build.OPTIMISED


def may_have_many_hard_samples(design: Design) -> bool:
    """Whether a pilot could change `later_build`."""
    return later_build(design, 0) != later_build(design, 1)


def later_build(design: Design, share: float) -> Build:
    """Of an effort above the first, which this share of a pilot's samples needed."""
    return Build.OPTIMISED if is_large(design) or share * total(design) >= _FEW_HARD_SAMPLES else Build.UNOPTIMISED


def _waste_worth_a_program(design: Design) -> int:
    exponent = design.model.family.exponent
    is_summed = exponent is not None and set(design.model.free) <= {exponent.parameter, exponent.scale}
    is_summed = is_summed and all(each.follows_likelihood and not each.bootstrap for each in design.estimators.values())
    return _WASTE_WORTH_A_PROGRAM * (_SUMMED_ROWS_TO_ONE if is_summed else 1)


def _fits_in_one(estimator: Estimator) -> int:
    if estimator.bootstrap:
        return estimator.bootstrap.refits
    # It is asked of small tests, whose grids would spend most of their time on padding.
    return _FITS_IN_A_GRID if estimator.interval_kind == "conditional" else 1


def lengths_of(design: Design) -> dict[int, int | None]:
    """The length that each scheme's samples are padded to, by its `id`, or `None` for no padding."""
    lengths: dict[int, int | None] = dict.fromkeys(map(id, design.schemes))
    if not (accept_padding(design.targets) and all(each.accepts_padding for each in design.estimators.values())):
        return lengths
    padded = [each for each in design.schemes if is_worth_padding(each, design.model) and not has_user_code(each)]
    rows = {id(each): each.rows for each in padded}  # type: ignore[attr-defined]
    each_scheme = total(design) // len(design.schemes)
    groups: list[list[int]] = []
    for scheme in sorted(rows, key=rows.__getitem__, reverse=True):
        longest = rows[groups[-1][0]] if groups else 0
        waste = sum(longest - own for own in rows.values() if own <= rows[scheme]) * each_scheme
        if not groups or (2 * rows[scheme] <= longest and waste > _waste_worth_a_program(design)):
            groups.append([])
        groups[-1].append(scheme)
    fits = total(design) * max(map(_fits_in_one, design.estimators.values()))
    is_small = fits < _LARGE and not is_large(design)
    for group in groups:
        longest, shortest = rows[group[0]], rows[group[-1]]
        # A small study rounds up, to share its programs with other studies.
        length = (
            padded_length(longest) if is_small else longest if shortest < longest or design.model.layout.links else None
        )
        lengths |= dict.fromkeys(group, length)
    return lengths
