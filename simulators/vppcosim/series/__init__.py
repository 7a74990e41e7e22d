"""Reading and generating time series."""
