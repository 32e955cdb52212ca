"""Simulation studies: the design, the kernel, the measures and the runner."""
