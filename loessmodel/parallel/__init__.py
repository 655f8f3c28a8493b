"""Many runs at once, on threads or on a Dask cluster."""
