"""The archive's DuckDB file: connections, migrations, the log, kept files, SQL and backups.

Most code opens the archive through `access.py`, which builds on `database.py`.
"""
