"""The five papers that jaxpower grew from, recomputed with its public API. Run `python -m experiments`."""
