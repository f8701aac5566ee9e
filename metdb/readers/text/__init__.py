"""The steps that readers of text formats share, from the lines of a file to observations.

`delimited` finds a header and, with `splitting`, turns the lines below it into a `tables.Table`.
`shapes` does the same for tables with unusual headers or fixed widths. `observations` then converts
the table, using `station_columns`, `timestamps`, `time_zones` and `periods`.
"""
