"""Column mappings, which describe a table that is in no known format."""
