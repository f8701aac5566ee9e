"""Chooses how much detail page one shows, so that the verdict fits on a single page.

The height is estimated from the length of the text. That avoids a trial layout, and also works
when a browser prints the report. The dimensions follow report.css, with a safety margin.
"""

import math
import re
from collections.abc import Callable
from html import unescape
from typing import Any, NamedTuple


class Detail(NamedTuple):
    findings: int | None
    """How many findings of each rule are shown. None shows them all."""
    with_rose: bool = True
    with_matters: bool = False
    with_checklist: bool = False


_FULLEST_FIRST = (
    Detail(None, with_matters=True, with_checklist=True),
    Detail(None, with_matters=True),
    Detail(None),
    Detail(2),
    Detail(1),
    Detail(1, with_rose=False),
    Detail(0),
    Detail(0, with_rose=False),
)

# Heights in millimetres.
_PAGE_HEIGHT = 258
_LINE, _PARAGRAPH, _ROW, _HEADING, _CHECKLIST_ROW, _FACTS_ROW = 3.75, 0.6, 2.2, 9.5, 5, 6
_HEADER, _TITLE_LINE, _VERDICT, _YEARS_HEAD, _YEAR, _ROSE = 22, 6.5, 21, 20, 6, 51
# The number of characters that fit on a line.
_IN_A_CELL, _IN_A_LABEL, _IN_A_FACT, _IN_A_TITLE, _ACROSS = 88, 22, 32, 50, 108


def fitting_detail(page_one: Callable[[Detail], str]) -> Detail:
    """The most detail that fits. `page_one` renders verdict.html at a given level of detail."""
    fitting = (detail for detail in _FULLEST_FIRST if _height_mm(page_one(detail)) <= _PAGE_HEIGHT)
    return next(fitting, _FULLEST_FIRST[-1])


def _height_mm(html: str) -> float:
    def parts(pattern: str, text: str = html) -> list[Any]:
        return re.findall(pattern, text, re.DOTALL)

    height = _HEADER + _VERDICT + _HEADING * html.count("<h3")
    height += sum(
        _TITLE_LINE * (_count_lines(title, _IN_A_TITLE) - 1) for title in parts("<h1(.*?)</h1>")
    )
    facts = [_count_lines(fact, _IN_A_FACT) for fact in parts("<dd>(.*?)</dd>")]
    height += sum(_FACTS_ROW + _LINE * max(facts[n : n + 3]) for n in range(0, len(facts), 3))
    height += max(_YEARS_HEAD + _YEAR * html.count('class="year"'), _ROSE * ("<figure" in html))
    for label, cell in parts(r'<tr class="term">\s*<td>(.*?)</td>(.*?)</tr>'):
        paragraphs = [_count_lines(each, _IN_A_CELL) for each in parts("<p>(.*?)</p>", cell)]
        lines = max(sum(paragraphs), _count_lines(label, _IN_A_LABEL))
        height += _ROW + _LINE * lines + _PARAGRAPH * len(paragraphs)
    height += sum(
        _CHECKLIST_ROW * math.ceil(each.count("<div") / 3)
        for each in parts('"checklist">(.*?)</section>')
    )
    return height + sum(
        2 + 4 * _count_lines(each, _ACROSS)
        for each in parts('<p class="[^"]*across[^"]*">(.*?)</p>')
    )


def _count_lines(html: str, line_length: int) -> int:
    texts = (unescape(re.sub("<[^>]*>", "", part)) for part in html.split("<br>"))
    return sum(math.ceil(len(" ".join(text.split())) / line_length) for text in texts) or 1
