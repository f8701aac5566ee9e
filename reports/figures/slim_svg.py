"""Flattens matplotlib's SVG to a few plain elements.

WeasyPrint spends its time by the element, and most of matplotlib's are empty groups, tick marks
and clips that cut nothing. With no style sheet, the result can also stand inline in a page.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, tostring

import numpy as np

from metdb.reports.printing.fonts import SANS

_LINK = "{http://www.w3.org/1999/xlink}href"
_NUMBER = re.compile(r"-?\d+\.?\d*(?:e-?\d+)?")
_NO_TURN = re.compile(r"rotate\(-?0 .*\)")
_FONT = re.compile(r"(\d+ )?([\d.]+px)")


def frame(width_pt: float, height_pt: float, content: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width_pt:g}pt" height="{height_pt:g}pt" '
        f'viewBox="0 0 {width_pt:g} {height_pt:g}" font-family="{SANS}" stroke-linejoin="round">'
        f"{content}</svg>"
    )


def slim(svg: bytes) -> str:
    root = fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib |= _presentation(element.attrib.pop("style", ""))
        if _LINK in element.attrib:
            element.set("href", element.attrib.pop(_LINK))
    named = {f"#{element.get('id')}": element for element in root.iter()}
    drawn = list(_flattened(root, named, {}))
    shapes = _joined([element for element in drawn if element.tag != "text"])
    elements = [*shapes, *(element for element in drawn if element.tag == "text")]
    wanted = {value[4:-1] for e in elements for value in e.attrib.values() if value[:5] == "url(#"}
    definitions = Element("defs")
    definitions.extend(named[name] for name in sorted(wanted))
    *_, width, height = map(float, root.attrib["viewBox"].split())
    return frame(width, height, "".join(tostring(e, "unicode") for e in (definitions, *elements)))


def _presentation(style: str) -> dict[str, str]:
    """The frame names the font for all."""
    pairs = (part.split(":", 1) for part in style.split(";") if ":" in part)
    found = {name.strip(): value.strip() for name, value in pairs}
    if font := _FONT.search(found.pop("font", "")):  # as matplotlib 3.9 writes it
        found |= {"font-size": font[2], "font-weight": (font[1] or "400").strip()}
    found.pop("font-family", None)
    return found


def _flattened(
    group: Element, named: dict[str, Element], outer: dict[str, str]
) -> Iterator[Element]:
    for element in group:
        element.attrib, element.tail = outer | element.attrib, None
        if element.tag in ("defs", "metadata"):
            continue
        element.attrib.pop("id", None)
        if element.tag == "g" and element.find("image") is not None:
            yield element  # A clip on the image itself would be scaled with it.
        elif element.tag == "g":
            yield from _flattened(element, named, element.attrib)
        elif element.tag in ("use", "path"):
            yield _as_path(element, named)
        else:
            if _NO_TURN.fullmatch(element.get("transform", "")):
                del element.attrib["transform"]
            yield element


def _as_path(element: Element, named: dict[str, Element]) -> Element:
    """A marker is drawn where it is used. matplotlib's paths hold nothing but absolute points."""
    looks = element.attrib
    if element.tag == "use":
        looks = named[looks.pop("href")].attrib | looks
        del looks["id"]
    steps, shift = " ".join(looks.get("d", "").split()), [float(looks.pop(key, 0)) for key in "xy"]
    points = np.array(_NUMBER.findall(steps), float).reshape(-1, 2) + shift
    looks["d"] = _NUMBER.sub("%g", steps) % tuple(points.round(2).flat)
    if (clip := named.get(looks.get("clip-path", "")[4:-1])) is not None and clip[0].tag == "rect":
        x, y, width, height = (float(clip[0].attrib[key]) for key in ("x", "y", "width", "height"))
        if (
            (points >= (x - 0.01, y - 0.01)) & (points <= (x + width + 0.01, y + height + 0.01))
        ).all():
            del looks["clip-path"]
    return Element("path", looks)


def _joined(shapes: list[Element]) -> list[Element]:
    """Lines in a row that look alike become one. Filled shapes might cut holes in each other."""
    joined: list[Element] = []
    for shape in shapes:
        is_line = shape.get("fill") == "none" or shape.get("d", "").count(" ") == 5
        if is_line and joined and {**joined[-1].attrib, "d": ""} == {**shape.attrib, "d": ""}:
            joined[-1].attrib["d"] += f" {shape.attrib['d']}"
        else:
            joined.append(shape)
    return joined
