"""AERMOD's surface (.sfc) and profile (.pfl) files. Missing codes exist only here."""
