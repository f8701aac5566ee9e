"""Applies the active decisions to the loaded files, after each change to either."""
