"""The parts of benchmark.py. It needs Linux or macOS, as tap-b does."""
