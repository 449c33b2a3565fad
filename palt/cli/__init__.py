"""The ``palt`` command. What declares the commands imports nothing heavy, so that ``--help`` answers at once."""

from palt.cli.app import main

__all__ = ["main"]
