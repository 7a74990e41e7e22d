"""Many runs of one scenario: variants times seeds, on local processes or on a Dask cluster."""
