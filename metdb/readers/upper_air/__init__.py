"""Readers for radiosonde soundings."""
