"""Lifetimes from files and from memory. What could be read in two ways is refused, with the mend."""

from jaxpower.io.reader.decoding import read_text
from jaxpower.io.reader.options import Columns
from jaxpower.io.reader.sources import read_data
from jaxpower.sampling.rows import LifeData

__all__ = ["Columns", "LifeData", "read_data", "read_text"]
