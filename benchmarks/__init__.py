"""Whole-process benchmarks: `make bench` and `make evidence`."""
