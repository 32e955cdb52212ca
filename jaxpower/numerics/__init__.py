"""Roots, quadrature, special functions and random streams. Knows no statistics."""
