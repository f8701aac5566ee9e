"""Column mappings: the user's description of a table that is in no known format.

A mapping is a TOML file, or part of a site file's [[load]]. It says where the table's time is, and
which variable, unit and height each column holds. docs/own-tables.md describes it for users.

Start with `keys`, which defines a column's entry, and then `mapped_reader`, which applies a mapping
in these steps:

1. `mapped_table` finds the header and the columns that the mapping names.
2. `mapped_times` builds each row's timestamp.
3. `mapped_values` applies missing-value codes, quality codes, factors and running totals.
4. `long_tables` combines the rows of a table that has a row for each variable.

The other modules support that:

- `mapping_file` reads a mapping file, and merges it with the options of a load.
- `drafting` proposes a mapping for a new file, which the user then completes.
- `column_names` guesses a variable from a column's name, for drafts and warnings only.
- `column_usage` records which columns a load used, for any format, so that it can show them.
- `headings` recognises the next file from a logger, so that its saved mapping can be used again.
"""
