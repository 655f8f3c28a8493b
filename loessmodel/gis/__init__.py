"""Rasters, vectors, NetCDF grids and coordinate reference systems."""
