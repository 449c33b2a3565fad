"""Accelerated and partially accelerated life tests."""
