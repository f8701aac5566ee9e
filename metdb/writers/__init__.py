"""The formats of the files that a build writes. Missing-value codes exist only here."""
