"""The `metdb` command. Each subcommand parses its arguments, calls the API and prints the result.

Heavy libraries are imported inside the commands, so that `--help` is quick.
"""
