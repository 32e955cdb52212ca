"""The base class of distributions, what it derives from one formula, and the families."""
