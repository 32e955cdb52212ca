"""The built-in methods. Each is one file, and one line here."""

from jaxpower.inference.estimator import Estimator
from jaxpower.inference.methods.bayes import Bayes
from jaxpower.inference.methods.ebayes import EBayes
from jaxpower.inference.methods.gibbs import Gibbs
from jaxpower.inference.methods.mle import MLE

_LISTED: list[type[Estimator]] = [
    MLE,
    Bayes,
    Gibbs,
    EBayes,
]
METHODS = {method.name: method for method in _LISTED}
