"""One program over a grid of params, on the workers of a Dask cluster."""
