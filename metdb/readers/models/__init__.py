"""Readers for the weather models ERA5, BARRA2 and WRF.

`netcdf` extracts one grid cell from a file as text, and `cells` parses that text or a point CSV.
`fields` combines the cells of all of a station's files. Each model's own module says how its
variables convert to the catalogue's, and `model_reader` turns the result into observations and
soundings.
"""
