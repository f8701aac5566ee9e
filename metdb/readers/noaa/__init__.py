"""Readers for NOAA's archives of surface observations: ISD, GHCNh and LCD."""
