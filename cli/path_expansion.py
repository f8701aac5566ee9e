"""Expands the paths on a command line, as a Unix shell would have and a Windows shell has not.

click can do this itself, but it expands every word, and so would turn a reason such as
"~2 mm of dew" into a path. Here only parameters of the type `click.Path` are expanded.
"""

import glob
import ntpath
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

_HOME = re.compile(r"^~(?=[\\/]|$)")
_MAX_NAMED = 3


def expand_paths(command: click.Command, words: Iterable[str]) -> Iterator[str]:
    """`words` follow the command's name. Mistakes among them are left for click to report."""
    options = {
        name: option
        for option in command.params
        if isinstance(option, click.Option) and not option.is_flag
        for name in option.opts
    }
    arguments = [argument for argument in command.params if isinstance(argument, click.Argument)]
    remaining, options_have_ended = iter(words), False
    for word in remaining:
        if options_have_ended or not word.startswith("-"):
            yield from _matches(word) if arguments and _takes_path(arguments[0]) else [word]
            if arguments and arguments[0].nargs == 1:
                del arguments[0]
            continue
        name, equals, attached = word.partition("=")
        if name in options and (value := attached if equals else next(remaining, None)) is not None:
            yield name
            yield _only_match(options[name], value) if _takes_path(options[name]) else value
        else:
            options_have_ended = word == "--"
            yield word


def _takes_path(parameter: click.Parameter) -> bool:
    return isinstance(parameter.type, click.Path)


def _only_match(option: click.Option, word: str) -> str:
    first, *others = matches = _matches(word)
    if others:
        named = ", ".join(matches[:_MAX_NAMED]) + (", ..." if matches[_MAX_NAMED:] else "")
        cause = f"it takes one path, and '{word}' matches {len(matches)}: {named}"
        raise click.BadParameter(cause, param=option)
    return first


def _matches(word: str) -> list[str]:
    """The paths that a word stands for. A pattern that matches nothing stands for itself."""
    if os.path.lexists(word):
        return [word]
    pattern = _HOME.sub(lambda _: str(Path.home()), ntpath.expandvars(word))
    # Square brackets are more often part of a name, as in "Site [2023]", than a set of letters.
    for candidate in (pattern.replace("[", "[[]"), pattern):
        if found := glob.glob(candidate, recursive=True):  # noqa: PTH207
            return sorted(found, key=os.path.normcase)
    return [pattern]
