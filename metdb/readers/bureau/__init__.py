"""Files from the Australian Bureau of Meteorology."""
