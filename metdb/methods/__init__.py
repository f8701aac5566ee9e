"""The methods that derive heat flux, turbulence and mixing heights, each built from `physics`."""
