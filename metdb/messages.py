"""Messages as a fact and a next step, so that each audience can be told in its own terms.

A report gives only the action. The terminal adds the command, option or site-file key. The
workbench adds its own button or field.
"""

import json
from dataclasses import asdict, dataclass
from typing import Self


@dataclass(frozen=True)
class NextStep:
    """What a person should do about a finding, a flag or an error."""

    action: str
    """One or more sentences that name no command, option or key."""
    command: str = ""
    """The words after `metdb` that would do it, such as "undo 12"."""
    options: tuple[str, ...] = ()
    """Options of the command that was run, any one of which would do it."""
    site_keys: tuple[str, ...] = ()
    """The keys of the site file to look at, such as "sources.wind"."""

    def for_terminal(self) -> str:
        ways = []
        if self.command:
            ways.append(f"`metdb {self.command}`")
        if self.options:
            ways.append(" or ".join(self.options))
        if self.site_keys:
            ways.append(f"{' or '.join(self.site_keys)} in the site file")
        return f"{self.action.removesuffix('.')} ({', or '.join(ways)})." if ways else self.action

    def to_json(self) -> str:
        """As the archive stores it, in the columns named `next_step`."""
        return json.dumps({key: value for key, value in asdict(self).items() if value})

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        return cls(
            stored["action"],
            stored.get("command", ""),
            tuple(stored.get("options", ())),
            tuple(stored.get("site_keys", ())),
        )


class Message(str):
    """The terminal's wording of a fact and its next step, which also keeps the two apart.

    It is a string because notes, warnings and causes are strings in the Python interface and in
    the archive. Given another message as its fact, it inherits that message's next step.
    """

    fact: str
    next_step: NextStep | None

    def __new__(cls, fact: str, next_step: NextStep | None = None) -> Self:
        if isinstance(fact, Message):
            return cls(fact.fact, next_step or fact.next_step)
        text = f"{fact} {next_step.for_terminal()}" if next_step else fact
        message = super().__new__(cls, text)
        message.fact, message.next_step = fact, next_step
        return message

    def __getnewargs__(self) -> tuple[str]:
        """Copies and pickles start from the whole text, and then restore the attributes."""
        return (str(self),)

    def prefixed(self, prefix: str) -> "Message":
        return Message(prefix + self.fact, self.next_step)

    def for_report(self) -> str:
        return f"{self.fact} {self.next_step.action}" if self.next_step else self.fact
