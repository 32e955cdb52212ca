"""The built-in targets, by their classes' names."""

from jaxpower.inference.targets.arithmetic import Arithmetic
from jaxpower.inference.targets.base import Target
from jaxpower.inference.targets.several import At
from jaxpower.language.terms import TARGETS

_CLASSES = {each.__name__: each for each in (Target, Arithmetic, At, *TARGETS.values())}
globals().update(_CLASSES)
__all__ = list(_CLASSES)
