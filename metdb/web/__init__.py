"""The workbench: a web interface to the archive. Its pages call the API, and hold no SQL."""
