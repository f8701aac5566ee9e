"""Simplifies matplotlib's SVG to a few plain elements.

WeasyPrint's time grows with the number of elements, and most of matplotlib's are empty groups, tick
marks and clip paths that clip nothing. The result has no style sheet, so it can also be inlined in
a page.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, tostring

import numpy as np

from metdb.reports.printing.fonts import SANS

_LINK = "{http://www.w3.org/1999/xlink}href"
_NUMBER = re.compile(r"-?\d+\.?\d*(?:e-?\d+)?")
_NO_ROTATION = re.compile(r"rotate\(-?0 .*\)")
_FONT = re.compile(r"(\d+ )?([\d.]+px)")


def frame(width_pt: float, height_pt: float, content: str) -> str:
    """Wrap SVG content in a root element of the given size."""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width_pt:g}pt" height="{height_pt:g}pt" '
        f'viewBox="0 0 {width_pt:g} {height_pt:g}" font-family="{SANS}" stroke-linejoin="round">'
        f"{content}</svg>"
    )


def simplify_svg(svg: bytes) -> str:
    root = fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib |= _style_attributes(element.attrib.pop("style", ""))
        if _LINK in element.attrib:
            element.set("href", element.attrib.pop(_LINK))
    named = {f"#{element.get('id')}": element for element in root.iter()}
    drawn = list(_flatten(root, named, {}))
    shapes = _merge_lines([element for element in drawn if element.tag != "text"])
    elements = [*shapes, *(element for element in drawn if element.tag == "text")]
    wanted = {value[4:-1] for e in elements for value in e.attrib.values() if value[:5] == "url(#"}
    definitions = Element("defs")
    definitions.extend(named[name] for name in sorted(wanted))
    *_, width, height = map(float, root.attrib["viewBox"].split())
    return frame(width, height, "".join(tostring(e, "unicode") for e in (definitions, *elements)))


def _style_attributes(style: str) -> dict[str, str]:
    """Convert a `style` to attributes. The font family is dropped, as the root element sets it."""
    pairs = (part.split(":", 1) for part in style.split(";") if ":" in part)
    found = {name.strip(): value.strip() for name, value in pairs}
    if font := _FONT.search(found.pop("font", "")):  # as matplotlib 3.9 writes it
        found |= {"font-size": font[2], "font-weight": (font[1] or "400").strip()}
    found.pop("font-family", None)
    return found


def _flatten(group: Element, named: dict[str, Element], outer: dict[str, str]) -> Iterator[Element]:
    for element in group:
        element.attrib, element.tail = outer | element.attrib, None
        if element.tag in ("defs", "metadata"):
            continue
        element.attrib.pop("id", None)
        if element.tag == "g" and element.find("image") is not None:
            yield element  # A clip on the image itself would be scaled with it.
        elif element.tag == "g":
            yield from _flatten(element, named, element.attrib)
        elif element.tag in ("use", "path"):
            yield _as_path(element, named)
        else:
            if _NO_ROTATION.fullmatch(element.get("transform", "")):
                del element.attrib["transform"]
            yield element


def _as_path(element: Element, named: dict[str, Element]) -> Element:
    """Convert a path or a marker reference to a plain path, and drop a clip that has no effect.

    This relies on matplotlib writing only absolute coordinates.
    """
    attributes = element.attrib
    if element.tag == "use":
        attributes = named[attributes.pop("href")].attrib | attributes
        del attributes["id"]
    steps, shift = (
        " ".join(attributes.get("d", "").split()),
        [float(attributes.pop(key, 0)) for key in "xy"],
    )
    points = np.array(_NUMBER.findall(steps), float).reshape(-1, 2) + shift
    attributes["d"] = _NUMBER.sub("%g", steps) % tuple(points.round(2).flat)
    if (clip := named.get(attributes.get("clip-path", "")[4:-1])) is not None and clip[
        0
    ].tag == "rect":
        x, y, width, height = (float(clip[0].attrib[key]) for key in ("x", "y", "width", "height"))
        if (
            (points >= (x - 0.01, y - 0.01)) & (points <= (x + width + 0.01, y + height + 0.01))
        ).all():
            del attributes["clip-path"]
    return Element("path", attributes)


def _merge_lines(shapes: list[Element]) -> list[Element]:
    """Merge consecutive lines of one style. Filled shapes are not, as overlaps could be holes."""
    joined: list[Element] = []
    for shape in shapes:
        is_line = shape.get("fill") == "none" or shape.get("d", "").count(" ") == 5
        if is_line and joined and {**joined[-1].attrib, "d": ""} == {**shape.attrib, "d": ""}:
            joined[-1].attrib["d"] += f" {shape.attrib['d']}"
        else:
            joined.append(shape)
    return joined
