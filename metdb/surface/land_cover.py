"""Reads the land use around a site from a land-cover map."""

from metdb.site.surface.land_cover import LandCover, read_land_cover

__all__ = ["LandCover", "read_land_cover"]
