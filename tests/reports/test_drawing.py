import os
from functools import partial
from xml.etree import ElementTree

import pytest

from metdb.reports.figures import second_process
from metdb.reports.figures.drawing import Chart, PendingCharts
from metdb.reports.figures.slim_svg import simplify_svg


def line(values, figure):
    figure.add_subplot().plot(values)


def only_in(pid):
    if os.getpid() != pid:
        raise RuntimeError("another process")
    return "drawn here"


def test_a_second_process_draws_the_same_chart():
    if second_process.set_up() is None:
        pytest.skip("this machine has one core")
    assert second_process.submit(os.getpid)() != os.getpid()
    chart, pending = Chart(partial(line, [1, 3, 2]), 1.5), PendingCharts()
    chapter = pending.start({"rows": [chart], "count": 3})
    assert (pending.with_charts(chapter["rows"][0]), chapter["count"]) == (str(chart), 3)


def test_what_the_second_process_cannot_draw_is_drawn_here():
    assert second_process.submit(partial(only_in, os.getpid()))() == "drawn here"
    with pytest.raises(RuntimeError, match="another process"):
        second_process.submit(partial(only_in, -1))()


def test_a_scaled_image_keeps_its_clip_outside_the_scaling():
    svg = b"""<svg viewBox="0 0 9 9"><g clip-path="url(#c)"><image transform="scale(2)"/></g>
      <defs><clipPath id="c"><rect x="0" y="0" width="5" height="5"/></clipPath></defs></svg>"""
    _, group = ElementTree.fromstring(simplify_svg(svg))
    assert (group.attrib, group[0].attrib) == ({"clip-path": "url(#c)"}, {"transform": "scale(2)"})


def test_markers_become_paths_and_only_clips_that_cut_are_kept():
    svg = b"""<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
      viewBox="0 0 20 10"><g id="a"><defs><path id="m" d="M 0 0 L 0 3" style="stroke: red"/></defs>
      <g clip-path="url(#c)"><use xlink:href="#m" x="1" y="2"/><use xlink:href="#m" x="4" y="2"/>
      <use xlink:href="#m" x="4" y="8"/></g></g>
      <defs><clipPath id="c"><rect x="0" y="0" width="20" height="10"/></clipPath></defs></svg>"""
    definitions, *shapes = ElementTree.fromstring(simplify_svg(svg))
    assert [each.get("id") for each in definitions] == ["c"]
    assert [shape.attrib for shape in shapes] == [
        {"d": "M 1 2 L 1 5 M 4 2 L 4 5", "stroke": "red"},
        {"d": "M 4 8 L 4 11", "stroke": "red", "clip-path": "url(#c)"},
    ]
