"""Drafts a column mapping from a sample of a file, for a person to complete."""
