"""The scenario file: its schema, how it is read, and how it becomes what a run needs."""

from vppcosim.scenario.inputs import input_files

__all__ = ["input_files"]
