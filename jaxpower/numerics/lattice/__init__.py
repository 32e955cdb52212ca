"""The cheap rule for a density in one to four variables: the trapezoid rule round its mode, with checks.

The caller standardises the variables. `nodes` lays the lattice, `probes` looks far beyond it to see whether each
integral exists, and `cosines` turns weighted values into quantiles. Each reports its own error.
"""
