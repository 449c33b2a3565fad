"""Intervals, tests and diagnostics."""
