"""The rungs that a posterior of up to three parameters climbs, and why each is there.

Every rung checks every number that it gives, and passes on a sample that it cannot settle. Rungs of one effort share a
program, so a deeper lattice costs time but no compilation.
"""

from collections.abc import Sequence

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.posteriors.scale_family import scale_family_names
from jaxpower.inference.targets.base import Target, accept_padding, any_prediction
from jaxpower.sampling.sample import Sample

Rungs = tuple[Rung, ...]

# Above this many rows, a grid's many nodes cost more than compiling one more lattice.
_LONG_SAMPLE = 256
# For what fixed nodes cannot resolve, such as a kink or a second peak, and to prove a posterior improper.
_PANELS = Rung(Effort.CAREFUL)
DEEPEST_FOR_THREE = Rung(Effort.PROBED, 3, 1e-3)


def _screened(in_study: bool, tolerance: float, depths: Sequence[int]) -> Rungs:
    """For the usual posterior, which is nearly normal and whose tails are plainly light. Most samples end here."""
    return tuple(Rung(Effort.QUICK if in_study else Effort.FINE, depth, tolerance) for depth in depths)


def _probed(tolerance: float, depths: Sequence[int]) -> Rungs:
    """For one that is as smooth, but has a heavy tail or an infinite moment, which these can prove."""
    return tuple(Rung(Effort.PROBED, depth, tolerance) for depth in depths)


def _of_one(in_study: bool) -> Rungs:
    if in_study:
        # Fixed nodes fitted to a skewed density are far quicker than panels, which repays their compilation.
        return *_screened(True, 1e-6, (1, 2)), *_probed(1e-6, (4,)), Rung(Effort.GRID), _PANELS
    return *_screened(False, 3e-8, (2, 4)), *_probed(3e-8, (8,)), _PANELS


def _of_one_and_a_future_value(in_study: bool, targets: Sequence[Target]) -> Rungs:
    """Given the parameter its cdf is exact, so one variable will do. A lattice needs two, but compiles sooner."""
    exact = Rung(Effort.GRID), _PANELS
    if in_study:
        return Rung(Effort.QUICK), *exact
    if not accept_padding(targets):
        return exact
    return *_screened(False, 3e-8, (3, 6)), *_probed(3e-8, (6, 10)), *exact


def _of_two(in_study: bool, model: Model, sample: Sample) -> Rungs:
    """A grid follows the funnels and plateaus of vague priors, and proves moments infinite too."""
    if in_study:
        # Where every replication has an infinite moment, a lattice proves that in a tenth of the grid's time.
        lattices = *_screened(True, 1e-4, (1, 2)), *_probed(1e-4, (2, 5))
        # One replication on the panels would cost, with its compilation, as much as a hundred on the finer grid.
        return *lattices, Rung(Effort.GRID, tolerance=1e-4), Rung(Effort.FINE_GRID, tolerance=1e-4), _PANELS
    # An exponent's lattice follows its conditional mode, and then settles most moderate tails sooner than a grid.
    has_cheaper_proof = sample.length > _LONG_SAMPLE or model.free_exponent or scale_family_names(model, sample)
    probed = _probed(3e-8, (3, 6, 10)) if has_cheaper_proof else ()
    # Without an exponent, the panels would promise no more than 1e-5.
    grid = Rung(Effort.FINE_GRID, tolerance=1e-6 if model.free_exponent else 1e-5)
    return *_screened(False, 3e-8, (3, 6)), *probed, grid, _PANELS


def _of_two_and_a_future_value(in_study: bool) -> Rungs:
    if in_study:
        return *_screened(True, 1e-4, (1, 2)), *_probed(1e-4, (1, 2, 4)), Rung(Effort.GRID, tolerance=1e-4), _PANELS
    # Its moments are often infinite, or nearly so, and a screened lattice would be compiled in vain.
    return *_probed(1e-5, (3, 4, 6)), Rung(Effort.GRID, tolerance=2e-5), _PANELS


def _of_three(in_study: bool, predicts: bool) -> Rungs:
    """Lattices alone, since any other rule would take minutes. Their cost is the cube or fourth power of the depth."""
    depths = (1, 2, 3) if predicts else (1, 2, 4) if in_study else (3, 4, 6)
    return *_screened(in_study, 1e-3, depths[:-1]), *_probed(1e-3, depths)


def rungs_for(model: Model, sample: Sample, targets: Sequence[Target], in_study: bool) -> Rungs:
    predicts = any_prediction(targets)
    if len(model.free) == 1:
        return _of_one_and_a_future_value(in_study, targets) if predicts else _of_one(in_study)
    if len(model.free) == 2:
        return _of_two_and_a_future_value(in_study) if predicts else _of_two(in_study, model, sample)
    return _of_three(in_study, predicts)


def for_tables(of_a_fit: Rungs, targets: Sequence[Target]) -> Rungs:
    """A table's nodes need a fit's digits. Fixed nodes settle all that a deeper lattice would, and much more."""
    screened = (rung for rung in of_a_fit if rung.effort == Effort.FINE and not any_prediction(targets))
    return *screened, Rung(Effort.FINE_GRID, tolerance=1e-6), _PANELS
