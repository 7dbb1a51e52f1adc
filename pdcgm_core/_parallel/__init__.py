"""Work on threads and on Dask clusters."""
