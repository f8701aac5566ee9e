"""Keeping an archive: its log, decisions on its data, and copies of it."""
