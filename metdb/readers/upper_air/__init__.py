"""Soundings."""
