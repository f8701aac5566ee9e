"""Files from state air-quality networks, loggers and models."""
