"""The callback through which a long task reports its progress."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the number of steps done and the total number of steps."""


def silent(stage: str, done: int, total: int) -> None:
    """Show no progress."""
