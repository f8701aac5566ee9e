"""Words a message's next step for the workbench, by its own fields and pages.

A `NextStep` names the command or the options that would do it in a terminal. The tables here give
the workbench's equivalents, and the command is shown only where there is none.
"""

import re
import shlex
from typing import NamedTuple

from flask import request, url_for
from markupsafe import Markup

from metdb.messages import Message, NextStep
from metdb.web.context import workbench
from metdb.web.template_filters import with_code


class _Page(NamedTuple):
    words: str
    endpoint: str
    of_station: bool = False
    """True if the page is that of the station which the command names."""


class _Way(NamedTuple):
    """One way to take a step. Code in its words is in backticks."""

    words: str
    address: str | None = None


PAGES = {
    "accept": _Page("“Accept” on the station's page", "station.series", True),
    "amend": _Page("“Amend” on the station's Details tab", "station.facts", True),
    "build": _Page("“Save and build” on the site's page", "sites.show"),
    "check": _Page("“Run the checks” on the Stations page", "home.show"),
    "compare": _Page("the station's Compare tab", "compare.show", True),
    "correct": _Page("“Correct” on the station's page", "station.series", True),
    "coverage": _Page("the station's Data capture tab", "station.coverage", True),
    "inspect": _Page("“Say what each column holds” on the Load page", "load.show"),
    "load": _Page("the Load page", "load.show"),
    "log": _Page("the Log page", "log.show"),
    "plot": _Page("the station's page", "station.series", True),
    "reject": _Page("“Reject” on the station's page", "station.series", True),
    "shift": _Page("“Shift” on the station's page", "station.series", True),
    "site": _Page("“A new site” on the Sites page", "sites.show"),
    "sql": _Page("the SQL page", "sql.show"),
    "stations": _Page("the Stations page", "home.show"),
    "undo": _Page("“Undo” on the Log page", "log.show"),
    "withdraw": _Page("“Withdraw” on the Log page", "log.show"),
}
# The label of the field that stands for each option, by the blueprint whose form has it.
FIELDS = {
    "load": {
        "--station": "Station",
        "--utc-offset": "Time zone",
        "--time-zone": "Time zone",
        "--stamp": "Each timestamp marks",
        "--mapping": "Say what each column holds",
        "--draft": "Say what each column holds",
        "--missing": "Missing-value codes",
        "--time-format": "Timestamp format",
        "--unit": "Units that the files do not state",
        "--at": "Position in a model's grid",
    },
    "decisions": {
        "--value": "Or set to",
        "--factor": "Multiply by",
        "--offset": "Then add",
        "--minutes": "Minutes to add",
    },
    "station": {
        "--latitude": "Latitude",
        "--longitude": "Longitude",
        "--elevation": "Elevation",
        "--wind-height": "Wind height",
        "--temperature-height": "Temperature height",
        "--calm-threshold": "Calm threshold",
    },
    "sites": {"--utc-offset": "Hours ahead of UTC"},
}
_FORM_OF = {"amend": "station", "inspect": "load", "load": "load", "site": "sites"}
# The workbench supplies these itself, or asks for them in every decision.
_IMPLIED_OPTIONS = ("--author", "--reason", "--event", "--flag")
# A period can be selected in the chart. Given times may be in UTC, and so are not for the form.
_PERIOD_OPTIONS = ("--from", "--to", "--utc-offset")
_PLACEHOLDER = re.compile(r"\.\.\.|[A-Z]*|\w+\|\w+")


def as_text(message: str | Exception, form: str | None = None) -> str:
    """The fact and the next step, for a script to show. `form` defaults to the request's page."""
    return "".join(part.words for part in _parts(message, form)).replace("`", "")


def as_html(message: str | Exception, form: str | None = None) -> Markup:
    """As `as_text`, with links to the pages that it names."""
    link = Markup('<a href="{}">{}</a>')
    return Markup().join(
        link.format(address, words) if address else with_code(words)
        for words, address in _parts(message, form)
    )


def step_as_html(step: NextStep) -> Markup:
    return as_html(Message("", step))


def flag_step(flag: dict[str, str | None]) -> NextStep | None:
    """The next step of a row of the view `flags`. Earlier releases stored only its `remedy`."""
    if stored := flag["next_step"]:
        return NextStep.from_json(stored)
    return NextStep(remedy) if (remedy := flag["remedy"]) else None


def _parts(given: str | Exception, form: str | None) -> list[_Way]:
    message = Message(given if isinstance(given, str) else getattr(given, "message", str(given)))
    fact, step = workbench().workspace.shorten_paths(message.fact), message.next_step
    if step is None:
        return [_Way(fact)]
    text = f"{fact} {step.action}".lstrip()
    if not (ways := _ways(step, form or request.blueprint or "")):
        return [_Way(text)]
    parts = [_Way(f"{text.removesuffix('.')} ("), ways[0]]
    for way in ways[1:]:
        parts += [_Way(", or "), way]
    return [*parts, _Way(").")]


def _ways(step: NextStep, form: str) -> list[_Way]:
    ways = []
    if step.command:
        ways.append(_page_for(step.command) or _Way(f"`metdb {step.command}` in a terminal"))
    fields = FIELDS.get(form, {})
    alternatives = (_parse(text)[1] for text in step.options)
    if labels := dict.fromkeys(
        _field_settings(options, fields)
        for options in alternatives
        if options.keys() <= fields.keys()
    ):
        place = "the Load page" if form == "load" else "this page"
        ways.append(_Way(f"{' or '.join(labels)} on {place}"))
    elif step.site_keys:
        ways.append(_Way(f"{_as_code(step.site_keys)} in the site file"))
    if step.options and not ways:
        ways.append(_Way(f"{_as_code(step.options)} in a terminal"))
    return ways


def _page_for(command: str) -> _Way | None:
    """None unless the page can do all that the command does, with a field for each option."""
    (name, *arguments), options = _parse(command)
    fields = FIELDS[_FORM_OF.get(name, "decisions")]
    to_select = {key for key in _PERIOD_OPTIONS if _PLACEHOLDER.fullmatch(options.get(key, ""))}
    if name not in PAGES or options.keys() - {*fields, *_IMPLIED_OPTIONS, *to_select}:
        return None
    words, endpoint, of_station = PAGES[name]
    if flag := options.get("--event") or options.get("--flag"):
        # An event has the number of its first flag.
        words = words.replace("the station's page", "the Review page")
        address = url_for("review.show", flag=flag if flag.isdecimal() else None)
    elif not of_station:
        address = url_for(endpoint)
    elif arguments and arguments[0] in workbench().archive.listings.station_ids():
        address = url_for(endpoint, id=arguments[0])
    else:
        address = url_for("home.show")
    to_enter = {
        option: "" if _PLACEHOLDER.fullmatch(value) else value
        for option, value in options.items()
        if option in fields and fields[option] not in words
    }
    return _Way(
        f"{words}, with {_field_settings(to_enter, fields)}" if to_enter else words, address
    )


def _field_settings(options: dict[str, str], fields: dict[str, str]) -> str:
    """The fields that stand for these options, each with the value to enter."""
    return " and ".join(f"“{fields[name]}” {value}".rstrip() for name, value in options.items())


def _parse(text: str) -> tuple[list[str], dict[str, str]]:
    """Splits part of a command line into its arguments, and its options with their values."""
    try:
        words = shlex.split(text)
    except ValueError:  # A station's name may hold a lone quote.
        words = text.split()
    arguments: list[str] = []
    options: dict[str, str] = {}
    for word in words:
        if word.startswith("--"):
            options[word] = ""
        elif options:
            options[next(reversed(options))] = word
        else:
            arguments.append(word)
    return arguments, options


def _as_code(names: tuple[str, ...]) -> str:
    return " or ".join(f"`{name}`" for name in names)
