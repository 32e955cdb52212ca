"""Posteriors. Each answers two questions: the mean of a function, and a quantile of a target."""
