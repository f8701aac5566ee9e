"""The released import path of `read_land_cover`. The code is in `metdb.site.surface`."""
