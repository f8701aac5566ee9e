"""AERMOD's surface (.sfc) and profile (.pfl) files."""
