"""Posteriors that are known by draws: weighted points for many parameters, and the states of chains."""
