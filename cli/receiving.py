"""The commands for whoever receives metfiles."""

import click

COMMANDS: list[click.Command] = []
