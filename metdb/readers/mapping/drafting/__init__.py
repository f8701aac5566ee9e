"""Drafts a column mapping from a sample of a file, for the user to check and complete.

`drafter` runs the steps: `file_sample` finds the table, `time_columns` finds its timestamps, and
`columns` proposes the variables. The result is a `draft.Draft`, which writes itself as TOML.
"""
