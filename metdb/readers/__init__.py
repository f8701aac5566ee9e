"""Readers turn files into frames. They know no database.

A new format is one module with a `READER`, and one line in `registry`.
"""
