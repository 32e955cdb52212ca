"""The maximum of a likelihood: the search for it, and the intervals round it."""
