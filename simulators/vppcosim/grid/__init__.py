"""The grid: loading it, its limits, AC power flow and sensitivities."""
