"""Renders the Jinja templates. They run in a sandbox, because an agency may supply its own."""

import re
import traceback
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import (
    ChoiceLoader,
    Environment,
    FunctionLoader,
    PackageLoader,
    PrefixLoader,
    StrictUndefined,
    TemplateError,
    TemplateNotFound,
    Undefined,
)
from jinja2.runtime import BlockReference, LoopContext, Macro
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup, escape

from metdb.common import text
from metdb.compliance.findings import Result
from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.version import VERSION

_OWN_TEMPLATES = PackageLoader("metdb.reports")
# WeasyPrint breaks a line after its first word if only trailing white space makes it too long.
_TRAILING_BLANKS = re.compile(r"(?<!\s)\s+(?=</(?:p|td|li|caption|figcaption)>|<br>)")
_PLAIN_OWNERS = (str, dict, list, tuple, LoopContext)


class _Sandbox(ImmutableSandboxedEnvironment):
    """Jinja's own sandbox would let a template call the methods of a path or a frame."""

    def is_safe_callable(self, obj: Any) -> bool:
        return (
            isinstance(obj, Macro | BlockReference | LoopContext | Undefined)
            or any(obj is function for function in self.globals.values())
            or type(getattr(getattr(obj, "__wrapped__", obj), "__self__", None)) in _PLAIN_OWNERS
        )


class Override(NamedTuple):
    """A user's file that replaces one of metdb's templates."""

    path: str
    text: str


def template_names() -> list[str]:
    return _OWN_TEMPLATES.list_templates()


class Templates:
    """metdb's templates, with any overrides. Each is compiled once."""

    def __init__(self, overrides: Mapping[str, Override]) -> None:
        self._paths = {override.path for override in overrides.values()}
        self._environment = _environment(overrides) if overrides else _own_environment()

    def fill(self, template: str, context: Mapping[str, object]) -> str:
        """Render a template. It may call only macros and the methods of text, lists and dicts."""
        try:
            html = self._environment.get_template(template).render({"version": VERSION, **context})
        except Exception as error:
            # Jinja puts each template's file and line in the traceback.
            for frame in reversed(traceback.extract_tb(error.__traceback__)):
                if frame.filename in self._paths:
                    raise FileError(frame.filename, _cause(error), frame.lineno) from error
            if self._paths and isinstance(error, TemplateError):
                # One of metdb's templates needs a macro or a block that the overrides lack.
                raise FileError(text.listed(sorted(self._paths)), _cause(error)) from error
            raise
        return _TRAILING_BLANKS.sub("", html)


def fill(
    template: str, context: Mapping[str, object], overrides: Mapping[str, Override] | None = None
) -> str:
    return Templates(overrides or {}).fill(template, context)


@cache
def _own_environment() -> Environment:
    return _environment({})


def _cause(error: Exception) -> str:
    if isinstance(error, TemplateNotFound):
        return Message(
            f"there is no template '{error.name}'.",
            NextStep("Add it to the report's templates.", site_keys=("report.templates",)),
        )
    return f"the template cannot be filled: {str(error).rstrip('.')}."


def _environment(overrides: Mapping[str, Override]) -> Environment:
    def load_override(name: str) -> tuple[str, str, None] | None:
        if name not in overrides:
            return None
        path, source = overrides[name]
        if name.endswith(".css"):
            # In CSS, "{#" starts no comment, and "</" must not end the style element.
            source = "{% raw %}" + source.replace("</", "<\\/") + "{% endraw %}"
        return source, path, None

    environment = _Sandbox(
        loader=ChoiceLoader(
            [
                FunctionLoader(load_override),
                _OWN_TEMPLATES,
                # The prefix lets an override extend the template that it replaces.
                PrefixLoader({"metdb": _OWN_TEMPLATES}),
            ]
        ),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "percent": text.percent,
        "listed": text.listed,
        "counted": text.counted,
        "years": _years,
        "moment": _moment,
        "commands": _commands,
        "label": _label,
        "numeric": ">{}".format,  # marks a heading for the table macro
    }
    return environment


def _number(value: float | None, decimals: int = 0) -> str:
    if pd.isna(value):
        return "\N{EN DASH}"
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _years(years: list[int]) -> str:
    """[2018, 2020, 2021, 2022] is "2018 and 2020 to 2022"."""
    spans: list[object] = []
    for _, pairs in groupby(enumerate(years), key=lambda pair: pair[1] - pair[0]):
        run = [year for _, year in pairs]
        spans += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return text.listed(spans)


def _moment(time: datetime | None) -> str:
    return "" if time is None else f"{time:%Y-%m-%d %H:%M}"


def _label(result: str) -> str:
    """An agency's template may put words of its own in a badge, and those pass through."""
    return Result(result).label if result in list(Result) else result


def _commands(evidence: str) -> Markup:
    """Mark up backquoted commands, which appear in findings recorded before release 0.3.0."""
    return Markup(re.sub("`([^`]+)`", r"<kbd>\1</kbd>", str(escape(evidence))))
