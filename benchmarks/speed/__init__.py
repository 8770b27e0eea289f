"""The rows of the speed table, which `python -m benchmarks` measures."""
