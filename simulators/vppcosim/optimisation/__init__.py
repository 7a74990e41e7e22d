"""Solving a Pyomo model again and again with new data."""
