"""Sweeps, comparisons and the papers' studies."""
