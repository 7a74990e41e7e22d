"""The run folder: writing, reading, KPIs, audit and report."""
