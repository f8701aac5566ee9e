"""Errors that a user can act on."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike

from metdb.messages import Message, NextStep

_MAX_CHOICES_LISTED = 50


class MetdbError(Exception):
    """The work could not be done. The message says why, and needs no traceback."""

    def __init__(self, fact: str, next_step: NextStep | None = None) -> None:
        self.message = Message(fact, next_step)
        super().__init__(str(self.message))


class NoPackageError(MetdbError):
    """A build's files are not where it wrote them."""


class FileError(MetdbError):
    """A fault in one input file. To give a next step, pass a `Message` as the cause."""

    def __init__(self, file: str | PathLike[str], cause: str, line: int | None = None) -> None:
        self.file, self.cause, self.line = str(file), Message(cause), line
        super().__init__(self.cause.prefixed(f"{file}, line {line}: " if line else f"{file}: "))


class UnknownFileError(FileError):
    """A file in no format that metdb reads. In a folder it is only skipped."""


class SettingError(MetdbError):
    """A key of a site file that proves wrong once the data are read. A build adds its line."""

    def __init__(self, cause: str, *key: str | int) -> None:
        self.key = key
        super().__init__(cause)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else lists the choices.

    Give it every choice: it searches them all, and shortens a long list itself.
    """
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[near[0]]}'?"
    shown = list(by_lower_case.values())[:_MAX_CHOICES_LISTED]
    others = len(by_lower_case) - len(shown)
    return f"Choose from: {', '.join(shown)}{f' and {others:,} more' if others else ''}."
