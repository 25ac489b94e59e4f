"""Cuts a grid whose costs are Dask arrays, chunk by chunk, so that no process holds all of it."""
