"""Surface observations from NOAA's archives. Their times are UTC."""
