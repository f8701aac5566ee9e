"""The site file, and the surface characteristics that it describes."""

from metdb.site.site_file import Site

__all__ = ["Site"]
