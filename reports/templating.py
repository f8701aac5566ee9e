"""Fills the templates, in a sandbox, since an agency may bring its own."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from jinja2 import ChoiceLoader, DictLoader, PackageLoader, StrictUndefined, Undefined
from jinja2.runtime import BlockReference, LoopContext, Macro
from jinja2.sandbox import ImmutableSandboxedEnvironment

from metdb import text
from metdb.version import VERSION

_PLAIN_OWNERS = (str, dict, list, tuple, LoopContext)


class _Sandbox(ImmutableSandboxedEnvironment):
    """Jinja's own sandbox would let a template call the methods of a path or a frame."""

    def is_safe_callable(self, obj: Any) -> bool:
        return (
            isinstance(obj, Macro | BlockReference | LoopContext | Undefined)
            or any(obj is function for function in self.globals.values())
            or type(getattr(getattr(obj, "__wrapped__", obj), "__self__", None)) in _PLAIN_OWNERS
        )


def fill(
    template: str, context: Mapping[str, object], overrides: Mapping[str, str] | None = None
) -> str:
    """A template as HTML. It can call macros and the methods of text, lists and dicts, no more."""
    environment = _Sandbox(
        loader=ChoiceLoader([DictLoader(overrides or {}), PackageLoader("metdb.reports")]),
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
    }
    return environment.get_template(template).render(context, version=VERSION)


def _number(value: float | None, decimals: int = 0) -> str:
    if pd.isna(value):
        return "\N{EN DASH}"
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")
