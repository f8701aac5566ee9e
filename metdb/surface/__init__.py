"""Roughness, albedo and Bowen ratio, by month and wind direction."""
