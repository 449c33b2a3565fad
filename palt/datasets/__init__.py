"""Example data: two published sets of measurements, and three sets simulated by palt."""

from palt.datasets.catalogue import describe, load, names, path

__all__ = ["describe", "load", "names", "path"]
