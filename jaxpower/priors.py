"""The priors and hyperpriors, by their classes' names."""

from jaxpower.inference.priors import LISTED

globals().update({prior.__name__: prior for prior in LISTED})
__all__ = [prior.__name__ for prior in LISTED]
