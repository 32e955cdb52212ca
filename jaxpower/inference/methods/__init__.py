"""The built-in methods. Each is one file, and one line here."""

from jaxpower.inference.estimators.base import Estimator
from jaxpower.inference.methods.anderson_darling import AndersonDarling
from jaxpower.inference.methods.bayes import Bayes
from jaxpower.inference.methods.cramer_von_mises import CramerVonMises
from jaxpower.inference.methods.ebayes import EBayes
from jaxpower.inference.methods.gibbs import Gibbs
from jaxpower.inference.methods.hbayes import HBayes
from jaxpower.inference.methods.least_squares import LeastSquares, WeightedLeastSquares
from jaxpower.inference.methods.lindley import Lindley
from jaxpower.inference.methods.mcmc import MCMC
from jaxpower.inference.methods.mle import MLE
from jaxpower.inference.methods.mps import MPS
from jaxpower.inference.methods.tierney_kadane import TierneyKadane

_LISTED: list[type[Estimator]] = [
    MLE,
    Bayes,
    Gibbs,
    MCMC,
    EBayes,
    HBayes,
    MPS,
    LeastSquares,
    WeightedLeastSquares,
    CramerVonMises,
    AndersonDarling,
    Lindley,
    TierneyKadane,
]
METHODS = {method.name: method for method in _LISTED}
