"""The commands, a module for each group. They parse their arguments and call the API."""
