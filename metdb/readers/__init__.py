"""Readers, which turn the text of a file into data frames. They never touch the database.

`reader` defines the interface. To add a format, write a module with a `READER` and list it in
`registry`. The steps that formats share are in `text`, and `mapping` reads tables that are in no
known format.
"""
