"""Lifetime estimation and simulation studies on JAX."""
