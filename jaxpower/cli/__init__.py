"""Thin commands over the host layer."""
