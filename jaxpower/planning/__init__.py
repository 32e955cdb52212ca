"""Judging life tests before they are run, and choosing what a scheme leaves out."""
