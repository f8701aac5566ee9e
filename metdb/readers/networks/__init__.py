"""Readers for state air-quality networks, Campbell loggers and the TAPM model."""
