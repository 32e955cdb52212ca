"""The built-in families, by their classes' names."""

from jaxpower.distributions.families import FAMILIES

globals().update({family.__name__: family for family in FAMILIES.values()})
__all__ = [family.__name__ for family in FAMILIES.values()]
