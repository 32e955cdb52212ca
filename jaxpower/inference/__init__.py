"""Priors, posteriors, losses, targets and the estimators built from them."""
