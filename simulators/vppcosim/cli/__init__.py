"""The command line."""

from vppcosim.cli.app import main

__all__ = ["main"]
