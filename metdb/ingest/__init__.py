"""Loads files into the archive. `load.py` runs the numbered steps in order."""
