"""Audits, verifies and compares metfiles, whoever made them."""
