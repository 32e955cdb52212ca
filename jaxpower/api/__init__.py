"""The host layer: validates, computes in float64 and returns printable results."""
