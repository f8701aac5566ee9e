"""Judges a submission by a rule set. Nothing passes that was not tested."""
