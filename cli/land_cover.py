"""The command that reads land-cover maps."""

import click

COMMANDS: list[click.Command] = []
