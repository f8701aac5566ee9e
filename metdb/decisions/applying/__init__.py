"""Applies the active decisions to the loaded files, after each change to either.

Loaded rows are never edited. An *import* is one file read with one set of options, and is a row of
the view `files`. An *original* import holds the rows as they were loaded. To shift a period, rename
a station or supply a missing height, metdb makes an adjusted *copy*, which takes the original's
place. Start with `update.py`.
"""
