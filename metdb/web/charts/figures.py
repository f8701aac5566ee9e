"""Helpers that describe a Plotly figure in plain lists and dictionaries."""

from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metdb.reports.figures.drawing import GRID, QUIET, RULE, TEXT

Spec = dict[str, Any]
_FONT = '"Segoe UI", "Helvetica Neue", Arial, sans-serif'


def figure(data: list[Spec], **layout: object) -> Spec:
    shared = {
        "font": {"family": _FONT, "size": 12, "color": TEXT},
        "margin": {"l": 54, "r": 12, "t": 24, "b": 42},
        "showlegend": False,
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": RULE, "font": {"color": TEXT}},
    }
    return {"data": data, "layout": shared | layout}


def axis(title: str = "", /, **settings: object) -> Spec:
    shared = {"gridcolor": GRID, "linecolor": RULE, "zeroline": False, "automargin": bool(title)}
    named = {"text": as_text(title), "font": {"size": 12, "color": QUIET}, "standoff": 8}
    return shared | {"title": named} | settings


def as_text(words: object) -> str:
    """Escapes a label, since Plotly interprets some HTML in labels, including links."""
    return escape(str(words), quote=False).replace("%{", "%&#123;")


def numbers(values: ArrayLike) -> list[Any]:
    """Rounded values, with None for NaN, which JSON does not have."""
    array = np.asarray(values, float)
    plain = array.round(6).astype(object)
    plain[~np.isfinite(array)] = None
    return list(plain.tolist())
