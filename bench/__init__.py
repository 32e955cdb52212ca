"""The benchmark: `python -m bench`, and `python -m bench.global_maximum`."""
