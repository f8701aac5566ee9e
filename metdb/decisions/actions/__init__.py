"""Checks each kind of decision against the archive, and works out what to record."""
