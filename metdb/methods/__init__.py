"""A method is a choice of physics functions and constants."""
