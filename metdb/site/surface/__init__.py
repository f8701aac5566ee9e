"""Roughness length, albedo and Bowen ratio, by month and wind direction."""
