"""Compiling and its cache, devices and hosts, padding, batching and the ladder of effort."""
